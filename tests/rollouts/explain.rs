//! Explaining a request, and previewing a change.

use super::*;

fn explain(client: &Client, request: &str, more: &str) -> Reply {
    let request: String = url::form_urlencoded::byte_serialize(request.as_bytes()).collect();
    client.get(&format!("/explain?request={request}{more}"))
}

#[test]
fn an_explanation_names_the_winner_the_columns_that_failed_and_the_reason() {
    let app = App::rolling_out(json!({"throttle": 50, "priority": 10}));
    let rule = |columns: Value| admin().post("/rules", columns).expect(201).json()["rule_id"].take();
    let by_version = rule(json!({"product": app.0, "priority": 30, "version": "<1.0.0", "locale": "fr"}));
    let by_channel = rule(json!({"product": app.0, "priority": 20, "channel": "beta"}));
    let lower = rule(json!({"product": app.0, "priority": 5, "channel": "beta"}));
    let explained = |request: &str, more| explain(&admin(), request, more).expect(200).json();

    let explanation = explained(&app.xml_path(OLD, ""), "&draw=49");
    assert_eq!(explanation["rule"]["alias"], app.0);
    assert_eq!(explanation["offer"]["version"], NEW);
    let passed_over = explanation["passedOver"].as_array().unwrap();
    let failed = |id| passed_over.iter().find(|rule| rule["rule_id"] == id).and_then(|rule| rule["column"].as_str());
    assert_eq!([by_version, by_channel, lower].map(failed), [Some("version"), Some("channel"), None]);

    let outside = explained(&app.feed_path(OLD, ""), "&draw=50");
    assert_eq!(outside["offer"], Value::Null);
    assert_eq!(outside["reason"], "draw 50 is outside the throttle of 50; the client is up to date");
    for id in 0..10 {
        let query = format!("?id={id}");
        let explanation = explained(&app.feed_path("1.0.0", &query), "");
        assert_eq!(explanation["offer"]["version"].as_str(), app.offer("1.0.0", &query).as_deref());
    }
    admin().put(&format!("/shutoffs/{}/*", app.0), json!({})).expect(201);
    assert_eq!(explained(&app.feed_path(OLD, ""), "")["reason"], "updates are shut off");

    explain(&admin(), "/rules", "").refused(400, "request: ");
    explain(&admin(), &app.feed_path(OLD, ""), "&draw=100").refused(400, "draw: ");
    explain(&anonymous(), &app.feed_path(OLD, ""), "").expect(401);
    explain(&user(json!({"crash": {}})), &app.feed_path(OLD, ""), "").expect(403);
}

#[test]
fn a_preview_compares_sample_requests_and_changes_nothing() {
    let app = App::rolling_out(json!({"throttle": 0}));
    let preview = |client: &Client, mut proposal: Value| {
        proposal["requests"] = json!([app.feed_path("1.0.0", "?id=a"), app.xml_path(OLD, ""), app.feed_path(NEW, "")]);
        client.post("/explain/preview", proposal)
    };
    let changed = |proposal| -> Vec<_> {
        let preview = preview(&admin(), proposal).expect(200).json();
        preview["requests"].as_array().unwrap().iter().map(|request| request["changed"] == true).collect()
    };
    let raise = json!({"rule": app.0, "columns": {"throttle": 100}});
    assert_eq!(changed(raise.clone()), [true, true, false]);
    assert_eq!(changed(json!({"rule": app.rule()["rule_id"], "delete": true})), [true, false, false]);
    assert_eq!(changed(json!({"columns": {"product": app.0, "version": "<1.5", "priority": 1}})), [true, false, false]);
    assert_eq!(app.rule()["data_version"], 1);

    preview(&admin(), json!({"rule": app.0, "columns": {"mapping": "none"}})).refused(400, "there is no release");
    preview(&admin(), json!({"delete": true})).refused(400, "rule, columns, delete: ");
    preview(&user(json!({"rule": {"products": ["Other"]}})), raise).expect(403);
}
