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
