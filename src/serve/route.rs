//! The server's paths. `openapi.json` describes each.

use hyper::Method;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Route {
    Distance,
    Distances,
    Path,
    Within,
    Nearest,
    Edges,
    Health,
    Stats,
    Metrics,
    OpenApi,
}

impl Route {
    /// In the order of their declaration.
    pub const ALL: [Route; 10] = [
        Route::Distance,
        Route::Distances,
        Route::Path,
        Route::Within,
        Route::Nearest,
        Route::Edges,
        Route::Health,
        Route::Stats,
        Route::Metrics,
        Route::OpenApi,
    ];

    pub fn at(path: &str) -> Option<Route> {
        Route::ALL.into_iter().find(|route| route.path() == path)
    }

    pub fn path(self) -> &'static str {
        match self {
            Route::Distance => "/distance",
            Route::Distances => "/distances",
            Route::Path => "/path",
            Route::Within => "/within",
            Route::Nearest => "/nearest",
            Route::Edges => "/edges",
            Route::Health => "/health",
            Route::Stats => "/stats",
            Route::Metrics => "/metrics",
            Route::OpenApi => "/openapi.json",
        }
    }

    /// Its methods, as the header `Allow` lists them.
    pub fn methods(self) -> &'static str {
        match self {
            Route::Distances | Route::Path | Route::Within | Route::Nearest | Route::Edges => {
                "POST"
            }
            _ => "GET, HEAD",
        }
    }

    pub fn takes(self, method: &Method) -> bool {
        self.methods().split(", ").any(|taken| taken == method)
    }
}
