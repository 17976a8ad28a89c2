//! What belongs to no one area.

use crate::support::*;

#[test]
fn the_heartbeat_is_anonymous() {
    assert_eq!(anonymous().get("/__heartbeat__").expect(200).json()["status"], "ok");
}

#[test]
fn a_preflight_needs_no_token() {
    let event =
        json!({"rawPath": "/rules", "headers": {}, "requestContext": {"timeEpoch": 0, "http": {"method": "OPTIONS"}}});
    assert_eq!(invoke_event("rules", event)["statusCode"], 204);
}

#[test]
fn a_bad_policy_is_refused_and_changes_nothing() {
    let path = "/throttle/issue-reports";
    let before = admin().get(path).expect(200).json();
    admin().put(path, json!({"limit": 5, "windowSeconds": 0})).refused(400, "windowSeconds");
    admin().put(path, json!({"limit": -1, "windowSeconds": 60})).refused(400, "limit");
    admin().put(path, json!({"limit": 5, "window": 60})).refused(400, "unknown field `window`");
    admin().put(path, json!({"limit": 5, "windowSeconds": 60, "data_version": 9999})).expect(409);
    user(json!({"rule": {}})).put(path, before.clone()).expect(403);
    admin().get("/throttle/other").expect(404);
    assert_eq!(admin().get(path).json(), before);
}

mod serial {
    use super::*;

    #[test]
    fn a_policy_change_is_in_history() {
        let _policy = Override::new("/throttle/issue-reports", json!({"limit": 4321}));
        let latest = &admin().get("/throttle/issue-reports/log?limit=1").expect(200).json()["items"][0];
        assert_eq!((&latest["username"], &latest["after"]["limit"]), (&json!("admin"), &json!(4321)));
    }

    /// The parallel phase has by now minted tokens and signed URLs in every area.
    #[test]
    fn no_token_or_signed_url_is_logged() {
        let holder = user(json!({}));
        let marker = format!("/users/{}/tokens", holder.name);
        holder.get(&marker).expect(200);
        eventually(|| assert!(function_logs().contains(&marker)));
        let logs = function_logs();
        for secret in ["swt_", "X-Amz-Signature", "X-Amz-Credential"] {
            assert!(!logs.contains(secret), "{:?}", logs.lines().find(|line| line.contains(secret)));
        }
    }
}
