//! The setters that [`Builder`](super::Builder), [`Resume`](super::Resume) and [`Update`](crate::Update) share.

/// They are not a trait's methods, because callers would have to import the trait.
macro_rules! shared_setters {
    (default_memory: $memory:literal, default_threads: $threads:literal,) => {
        #[doc = concat!("The build's memory budget, from 32 MiB. The default is ", $memory, ".")]
        ///
        /// It covers all that the build holds, and has room for a small program around it. The
        /// program's own data comes on top. So may some freed memory that the allocator keeps, and
        /// the code of finished stages: the `hopdb` command sheds those to cap its whole process,
        /// but the library leaves its process alone.
        pub fn memory(mut self, bytes: u64) -> Self {
            self.resources.memory = Some(hopdb_formats::Bytes(bytes));
            self
        }

        #[doc = concat!("The most worker threads. The default is ", $threads, ".")]
        pub fn threads(mut self, threads: usize) -> Self {
            self.resources.threads = Some(threads);
            self
        }

        /// Has `callback` told of the build's progress, on the thread that runs the build.
        pub fn on_event(self, callback: impl FnMut(crate::Event<'_>) + 'a) -> Self {
            Self { listener: Listener::new(callback), ..self }
        }

        /// Makes the build stop, with [`ErrorKind::Cancelled`](crate::ErrorKind), soon after `flag`
        /// is set.
        pub fn cancel_on(mut self, flag: std::sync::Arc<std::sync::atomic::AtomicBool>) -> Self {
            self.resources.disk = hopdb_formats::disk::Disk::new(flag);
            self
        }

        /// Not public API: the part of the memory cap that the Python interpreter takes.
        #[doc(hidden)]
        pub fn host_memory(mut self, bytes: u64) -> Self {
            self.resources.host_memory = hopdb_formats::Bytes(bytes);
            self
        }

        /// Not public API: see [`cluster`](crate::cluster).
        #[doc(hidden)]
        pub fn cluster(mut self, cluster: impl crate::cluster::Cluster + 'a) -> Self {
            self.resources.cluster = Some(Box::new(cluster));
            self
        }
    };
}

pub(crate) use shared_setters;
