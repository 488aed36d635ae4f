//! Holds exchanges to the OpenAPI document. It knows only the keywords that the document uses, and
//! fails on any other. It is stricter in one way: a field that is not described is a fault.

use serde_json::{Value, json};

use super::server::{Reply, Server};
use super::with_index;

pub struct OpenApi(pub Value);

impl OpenApi {
    /// The request is checked only if the server has taken it.
    #[track_caller]
    pub fn check(&self, request: &str, body: &str, reply: &Reply) {
        let (method, target) = request.split_once(' ').unwrap();
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let operation = &self.0["paths"][path][method.to_lowercase()];
        let response = match reply.status {
            200 => &operation["responses"]["200"],
            _ if operation.is_null() => &self.0["components"]["responses"]["Error"],
            _ => self.resolve(&operation["responses"]["default"]),
        };
        let media_type = reply.header("content-type").unwrap().split(';').next().unwrap();
        let content = if media_type == "text/plain" { json!(reply.body) } else { reply.json() };
        let mut faults = self.faults(&response["content"][media_type]["schema"], &content);
        if reply.status == 200 && method == "POST" {
            let schema = &operation["requestBody"]["content"]["application/json"]["schema"];
            faults.extend(self.faults(schema, &serde_json::from_str(body).unwrap()));
        } else if reply.status == 200 {
            let described = operation["parameters"].as_array().cloned().unwrap_or_default();
            let names = query.split('&').filter_map(|option| Some(option.split_once('=')?.0));
            let unknown = names.filter(|name| described.iter().all(|it| it["name"] != *name));
            faults.extend(unknown.map(|name| format!("{name} is not described")));
        }
        assert!(faults.is_empty(), "{request}: {faults:?} in {reply:?}");
    }

    fn resolve<'a>(&'a self, part: &'a Value) -> &'a Value {
        part["$ref"].as_str().map_or(part, |place| self.0.pointer(&place[1..]).expect(place))
    }

    fn faults(&self, schema: &Value, value: &Value) -> Vec<String> {
        let Some(keywords) = self.resolve(schema).as_object() else {
            return vec![format!("{value} is not described")];
        };
        let items = value.as_array().map_or(&[][..], Vec::as_slice);
        let mut faults = Vec::new();
        for (keyword, rule) in keywords {
            let choices = rule.as_array().map_or(std::slice::from_ref(rule), Vec::as_slice);
            let mut parts = Vec::new();
            let mut holds = true;
            match keyword.as_str() {
                "type" => holds = choices.iter().any(|name| has_type(value, name)),
                "enum" => holds = choices.contains(value),
                "minimum" => holds = value.as_f64() >= rule.as_f64(),
                "minItems" => holds = Some(items.len() as u64) >= rule.as_u64(),
                "maxItems" => holds = Some(items.len() as u64) <= rule.as_u64(),
                "required" => {
                    holds = choices.iter().all(|name| value.get(name.as_str().unwrap()).is_some());
                }
                "oneOf" => {
                    let fitting = choices.iter().filter(|it| self.faults(it, value).is_empty());
                    holds = fitting.count() == 1;
                }
                "items" => parts.extend(items.iter().map(|item| (rule, item))),
                "prefixItems" => parts.extend(choices.iter().zip(items)),
                "properties" => {
                    let is_open = keywords.get("additionalProperties") == Some(&json!(true));
                    let fields = value.as_object().into_iter().flatten();
                    let fields = fields.map(|(name, field)| (&rule[name], field));
                    parts.extend(fields.filter(|(schema, _)| !(is_open && schema.is_null())));
                }
                "additionalProperties" | "default" | "description" => {}
                _ => panic!("the keyword {keyword} is not checked"),
            }
            faults.extend((!holds).then(|| format!("{value} fails {keyword}: {rule}")));
            faults.extend(parts.into_iter().flat_map(|(schema, part)| self.faults(schema, part)));
        }
        faults
    }
}

fn has_type(value: &Value, name: &Value) -> bool {
    match name.as_str().unwrap() {
        "null" => value.is_null(),
        "boolean" => value.is_boolean(),
        "integer" => value.is_u64() || value.is_i64(),
        "number" => value.is_number(),
        "string" => value.is_string(),
        "array" => value.is_array(),
        "object" => value.is_object(),
        other => panic!("there is no type {other}"),
    }
}

#[test]
fn the_document_has_every_route_and_refuses_wrong_replies() {
    let sandbox = with_index("a b\n", "");
    let server = Server::start(&sandbox, "");
    let metrics = server.ask("GET /metrics", "").body;
    let routes =
        metrics.lines().filter_map(|line| line.split_once("_count{route=\"")?.1.split('"').next());
    let mut routes: Vec<_> = routes.filter(|&route| route != "other").collect();
    routes.sort_unstable();
    assert_eq!(routes, Vec::from_iter(server.api.0["paths"].as_object().unwrap().keys()));

    let row = &json!({"$ref": "#/components/schemas/Row"});
    let faults = |value| server.api.faults(row, &value).len();
    assert_eq!(faults(json!({"source": "a", "target": "b", "distance": 1})), 0);
    assert_eq!(faults(json!({"source": 1, "target": "b", "distance": null})), 2);
    assert_eq!(faults(json!({"source": "a", "distance": 1, "more": 1})), 2);
}
