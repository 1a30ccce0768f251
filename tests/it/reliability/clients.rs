//! Clients that send too much, too slowly, or stop listening.

use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::support::*;

const MIB: usize = 1 << 20;

async fn begin(merchant: &Merchant, text: &str) -> TcpStream {
    let mut stream = TcpStream::connect(merchant.url().replace("http://", "")).await.unwrap();
    stream.write_all(text.as_bytes()).await.unwrap();
    stream
}

/// Sends the head of a POST.
async fn post(merchant: &Merchant, path: &str, headers: &str) -> TcpStream {
    let key = format!("Authorization: Bearer {}", merchant.key);
    begin(merchant, &format!("POST {path} HTTP/1.1\r\nHost: basalt\r\n{key}\r\n{headers}\r\n\r\n"))
        .await
}

/// All that the server says before it hangs up.
async fn last_words(mut stream: TcpStream) -> String {
    let mut words = String::new();
    let reading = tokio::time::timeout(PATIENCE, stream.read_to_string(&mut words));
    reading.await.expect("the server hangs up").expect("a clean end");
    words
}

#[track_caller]
fn assert_refused(answer: &str, status: u16, cause: &str) {
    assert!(
        answer.starts_with(&format!("HTTP/1.1 {status} ")) && answer.contains(cause),
        "{answer}"
    );
}

async fn resident_mib(server: &Server) -> usize {
    let mut ps = std::process::Command::new("ps");
    let kib = run(ps.args(["-o", "rss=", "-p", &server.pid().to_string()])).await.ok();
    kib.trim().parse::<usize>().unwrap() >> 10
}

#[tokio::test]
async fn a_body_announced_as_too_large_is_refused_before_it_is_sent() {
    let merchant = Merchant::new().await;
    let limits = [
        ("/v1/plans", 1),
        ("/v1/sdk/usages", 1),
        ("/v1/requests/batch", 8),
        ("/sdk/usages/bulk", 8),
    ];
    for (path, limit) in limits {
        let headers = format!("Expect: 100-continue\r\nContent-Length: {}", limit * MIB + 1);
        let answer = last_words(post(&merchant, path, &headers).await).await;
        assert_refused(&answer, 413, &format!("{limit} MiB at most"));
    }
}

/// As Python's and many other clients do.
#[tokio::test]
async fn a_client_that_sends_everything_before_it_reads_still_hears_its_refusal() {
    let merchant = Merchant::new().await;
    for (path, status, code) in
        [("/v1/plans", 413, "body_too_large"), ("/admin/merchants", 401, "invalid_token")]
    {
        let mut stream = post(&merchant, path, &format!("Content-Length: {}", 20 * MIB)).await;
        stream.write_all(&vec![b' '; 20 * MIB]).await.expect("the connection is not reset");
        assert_refused(&last_words(stream).await, status, code);
    }
}

#[tokio::test]
async fn endless_bodies_and_heads_are_refused_and_not_kept_in_memory() {
    let server = Server::own(&[]).await;
    let merchant = server.merchant().await;
    let before = resident_mib(&server).await;
    let chunk = format!("{MIB:x}\r\n{}\r\n", "[".repeat(MIB));
    let flood = async |mut stream: TcpStream| {
        for _ in 0..64 {
            if stream.write_all(chunk.as_bytes()).await.is_err() {
                break;
            }
        }
        stream
    };
    let bodies =
        join_all((0..8).map(|_| post(&merchant, "/v1/plans", "Transfer-Encoding: chunked"))).await;
    let bodies = join_all(bodies.into_iter().map(flood)).await;
    let grown = resident_mib(&server).await.saturating_sub(before);
    assert!(grown < 128, "512 MiB were sent, and the server grew by {grown}");
    for stream in bodies {
        assert_refused(&last_words(stream).await, 413, "body_too_large");
    }
    let long_head = post(&merchant, "/v1/plans", &format!("X-Note: {}", "x".repeat(MIB))).await;
    assert_refused(&last_words(long_head).await, 431, "");
    let deep = "[".repeat(MIB);
    merchant.call("POST", "/v1/plans").bytes(deep).await.error(400);
}

#[tokio::test]
async fn clients_that_stall_are_timed_out_and_hold_nobody_up() {
    let server = Server::own(&["--client-timeout", "2s", "--pool-size", "2"]).await;
    let merchant = server.merchant().await;
    let mut heads = vec![begin(&merchant, "").await];
    let mut bodies = Vec::new();
    for number in 0..20 {
        heads.push(begin(&merchant, "POST /v1/customers HTTP/1.1\r\nHost: ba").await);
        let key = if number % 2 == 0 { "Idempotency-Key" } else { "X-Note" };
        let mut body =
            post(&merchant, "/v1/customers", &format!("{key}: {number}\r\nContent-Length: 9"))
                .await;
        body.write_all(b"{}").await.unwrap();
        bodies.push(body);
    }
    merchant.get("/v1/customers").await.ok();
    for stream in heads {
        assert_eq!(last_words(stream).await, "");
    }
    for stream in bodies {
        assert_refused(&last_words(stream).await, 408, "body_too_slow");
    }
    assert_eq!(merchant.list("/v1/customers").await, json!([]));
}

#[tokio::test]
async fn a_trickle_does_not_put_off_the_timeout() {
    let server = Server::own(&["--client-timeout", "2s"]).await;
    let merchant = server.merchant().await;
    let mut stream = post(&merchant, "/v1/customers", &format!("Content-Length: {MIB}")).await;
    eventually("the server answers", async || {
        stream.write_all(b" ").await.unwrap();
        tokio::time::timeout(Duration::from_millis(100), stream.peek(&mut [0])).await.is_ok()
    })
    .await;
    assert_refused(&last_words(stream).await, 408, "body_too_slow");
}

#[tokio::test]
async fn a_client_that_never_reads_its_answers_is_dropped() {
    let server = Server::own(&["--client-timeout", "2s"]).await;
    let call = "GET /openapi.json HTTP/1.1\r\nHost: basalt\r\n\r\n";
    let mut stream = begin(&server.merchant().await, &call.repeat(500)).await;
    eventually("the server hangs up", async || stream.write_all(call.as_bytes()).await.is_err())
        .await;
}

#[tokio::test]
async fn a_form_that_stalls_is_timed_out() {
    let server = Server::own(&["--client-timeout", "2s"]).await;
    let stream = post(&server.merchant().await, "/dashboard/sign-in", "Content-Length: 9").await;
    assert_refused(&last_words(stream).await, 408, "did not arrive");
}

#[tokio::test]
async fn connections_past_the_limit_get_a_503_until_others_close() {
    let server = Server::own(&["--max-connections", "8", "--client-timeout", "1h"]).await;
    let merchant = server.merchant().await;
    let idle = join_all((0..8).map(|_| begin(&merchant, ""))).await;
    let refused = server.anonymous().get("/healthz").await;
    assert_eq!(refused.header("retry-after"), Some("1"), "{refused:?}");
    assert_eq!(refused.error(503)["code"], "too_many_connections");
    drop(idle);
    let is_served = async || server.anonymous().get("/healthz").await.status == 200;
    eventually("there is room again", is_served).await;
}

/// A server that the kernel gives 256 MiB and no more, so that it dies if it wants more.
async fn capped_server() -> Server {
    // The allocator would otherwise have set a gibibyte aside before the cap is put on.
    let env = [("MIMALLOC_ARENA_RESERVE", "32MiB"), ("TOKIO_WORKER_THREADS", "2")];
    let flags = ["--max-body-mib", "32", "--client-timeout", "1h"];
    let server = Database::new().await.serve_with(&flags, &env).await;
    let mut prlimit = std::process::Command::new("prlimit");
    prlimit.arg(format!("--pid={}", server.pid())).arg(format!("--data={}", 256 * MIB));
    run(&mut prlimit).await.ok();
    server
}

#[tokio::test]
async fn under_a_memory_cap_each_limit_on_a_call_is_refused_by_name() {
    let server = capped_server().await;
    let merchant = server.merchant().await;
    let text = |size: usize| "x".repeat(size);
    let many = |item: &str, count: usize| format!("[{}]", vec![item; count].join(","));
    let field = |name: &str, value: String| format!(r#"{{"{name}": {value}}}"#);
    let (batch, customers) = ("/v1/requests/batch", "/v1/customers");
    for (path, body, status, cause) in [
        (customers, text(MIB + 1), 413, "1 MiB at most"),
        (batch, text(8 * MIB + 1), 413, "8 MiB at most"),
        ("/dashboard/sign-in", text(MIB), 413, "too large"),
        (batch, "[".repeat(MIB), 400, "32 deep"),
        (batch, field("requests", many("0", MIB)), 400, "too many values"),
        (batch, field("requests", many("{}", 1001)), 400, "1 to 1000 requests"),
        ("/v1/meters", field("tiers", many("0", 190_000)), 400, "100 items at most"),
        (customers, json!({"metadata": {"k": text(MIB / 2)}}).to_string(), 400, "16 KiB"),
        (customers, json!({"reference_id": text(MIB / 2)}).to_string(), 400, "255 characters"),
        ("/v1/plans", json!({"name": text(MIB / 2)}).to_string(), 400, "500 characters"),
        ("/v1/plans", field("period_amount", "9".repeat(MIB / 2)), 400, "out of range"),
        ("/v1/plans", json!({"period_amount": "1e999999999"}).to_string(), 400, "must be below"),
        ("/v1/requests", field("input_tokens", "1e16".into()), 400, "10^15"),
    ] {
        let reply = merchant.call("POST", path).bytes(body).await;
        assert!(reply.status == status && reply.text.contains(cause), "{cause}: {reply:?}");
    }
    merchant.post(customers, json!({})).await.ok();
}

#[tokio::test]
async fn under_a_memory_cap_twice_its_size_in_bodies_leaves_small_calls_served() {
    let server = capped_server().await;
    let merchant = server.merchant().await;
    let body = format!(r#"{{"requests": [{{}}], "padding": "{}"}}"#, "x".repeat(8 * MIB - 64));
    let (most, last) = body.as_bytes().split_at(body.len() - 1);
    let headers = format!("Connection: close\r\nContent-Length: {}", body.len());
    let mut unfinished = Vec::new();
    for _ in 0..64 {
        let mut stream = post(&merchant, "/v1/requests/batch", &headers).await;
        stream.write_all(most).await.expect("the server lives");
        unfinished.push(stream);
    }
    merchant.post("/v1/customers", json!({})).await.ok();

    let mut served = 0;
    for mut stream in unfinished {
        // One that was refused long ago has been closed.
        let _ = stream.write_all(last).await;
        match last_words(stream).await {
            answer if answer.starts_with("HTTP/1.1 200 ") => served += 1,
            answer => assert_refused(&answer, 503, "too_many_bodies"),
        }
    }
    assert!((1..32).contains(&served), "{served} were served");
    merchant.call("POST", "/v1/requests/batch").bytes(body).await.ok();
}
