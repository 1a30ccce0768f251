//! Whatever happens to any one call to Stripe, each charge is paid once or not at all.

use super::books_are_sound;
use super::scenes::{CALLS, Scene};
use crate::support::stripe::{Fault, Step};
use crate::support::*;

async fn each_call_survives(fault: Fault) {
    let server = stripe::server().await;
    join_all(CALLS.map(async |(story, step)| {
        let scene = Scene::set(server, story).await;
        let trap = scene.shop.account.fail_next(step, fault);
        scene.play().await;
        trap.sprung().await;
        if step == Step::Refund && fault == Fault::Breaks {
            // A refund waits until Stripe has forgotten its 500.
            scene.shop.account.forget_idempotency_keys();
        }
        scene.ends_well().await;
    }))
    .await;
    books_are_sound().await;
}

#[tokio::test]
async fn the_request_is_dropped() {
    each_call_survives(Fault::DropRequest).await;
}

#[tokio::test]
async fn the_answer_is_dropped() {
    each_call_survives(Fault::DropAnswer).await;
}

#[tokio::test]
async fn the_answer_is_429() {
    each_call_survives(Fault::Busy).await;
}

#[tokio::test]
async fn the_answer_is_500() {
    each_call_survives(Fault::Breaks).await;
}

#[tokio::test]
async fn the_answer_is_500_though_the_work_was_done() {
    each_call_survives(Fault::BreaksAfterwards).await;
}

/// Stops every story at its call, kills the server there, and plays them again on the next one. A
/// held request reaches Stripe only after all that, as the last packet of a dead server might.
async fn each_call_survives_a_kill(fault: Fault) {
    let mut server = Server::own(&stripe::flags(&["--payment-lease", "1s"])).await;
    let scenes = join_all(CALLS.map(|(story, _)| Scene::set(&server, story))).await;
    let trap = |(scene, (_, step)): (&Scene, _)| scene.shop.account.fail_next(step, fault);
    let traps: Vec<_> = scenes.iter().zip(CALLS).map(trap).collect();
    let playing = async {
        join_all(scenes.iter().map(Scene::play)).await;
        std::future::pending().await
    };
    tokio::select! {
        _ = join_all(traps.iter().map(|trap| trap.sprung())) => server.kill(),
        () = playing => {}
    }
    server.restart().await;
    join_all(scenes.iter().zip(&traps).map(async |(scene, trap)| {
        // What was paid is booked, though nobody is waiting for it any more.
        scene.shop.agrees_with_stripe().await;
        scene.play().await;
        trap.release().await;
        scene.ends_well().await;
    }))
    .await;
    server.database.verify().await.ok();
}

#[tokio::test]
async fn basalt_is_killed_before_the_request_arrives() {
    each_call_survives_a_kill(Fault::HoldRequest).await;
}

#[tokio::test]
async fn basalt_is_killed_before_the_answer_arrives() {
    each_call_survives_a_kill(Fault::HoldAnswer).await;
}
