use tokio::time::Instant;

use super::*;
use crate::courier::queue::Queue;
use crate::triage::Survey;

/// The first alert of an incident for each.
fn opened(rules: &[(&str, Priority)]) -> Board {
    let mut board = board();
    for (rule, priority) in rules {
        board.note(&violation(rule, *priority, 0), at(0));
    }
    board
}

/// Also gives the rules of those that are lost.
fn queue(board: &Board, capacity: usize) -> (Queue, Vec<String>) {
    let mut queue = Queue::new(capacity);
    let lost = board
        .alerts
        .iter()
        .filter_map(|it| queue.push(Arc::new(it.clone())).lost);
    let lost = lost.map(|it| it.incident().unwrap().name()).collect();
    (queue, lost)
}

fn drain(queue: &mut Queue) -> Vec<(String, Event, u64)> {
    let take = || {
        let alert = queue.next(Instant::now(), false).ok()?;
        queue.remove(&alert.id);
        alert
            .incident()
            .map(|it| (it.name(), event_of(&alert), it.count))
    };
    std::iter::from_fn(take).collect()
}

#[test]
fn a_full_queue_gives_up_the_least_urgent_and_sends_the_most_urgent_first() {
    let board = opened(&[
        ("a", Priority::Low),
        ("b", Priority::Medium),
        ("c", Priority::High),
        ("d", Priority::Low),
    ]);
    let (mut queue, lost) = queue(&board, 2);
    assert_eq!(lost, ["a", "d"]);
    assert_eq!(
        Vec::from_iter(drain(&mut queue).into_iter().map(|it| it.0)),
        ["c", "b"]
    );
}

#[test]
fn an_incidents_alerts_stay_in_order_and_only_its_last_repeat_waits() {
    let mut board = opened(&[("a", Priority::Medium)]);
    for second in [100, 200, ESCALATION, 400, 500] {
        board.note(&violation("a", Priority::Medium, second), at(second));
        board.review(Survey::default(), at(second));
    }
    let sent = drain(&mut queue(&board, 10).0)
        .into_iter()
        .map(|it| (it.1, it.2));
    assert_eq!(
        Vec::from_iter(sent),
        [
            (Event::Opened, 1),
            (Event::Escalated, 4),
            (Event::Repeated, 6)
        ]
    );
}

#[test]
fn alerts_that_keep_failing_let_a_less_urgent_one_by_and_are_tried_every_two_seconds() {
    let board = opened(&[
        ("a", Priority::High),
        ("b", Priority::High),
        ("c", Priority::Low),
    ]);
    let (mut queue, now) = (queue(&board, 10).0, Instant::now());
    for alert in board.alerts[..2].iter().cycle().take(100) {
        queue.put_off(&alert.id, now);
    }
    let later = now + Duration::from_secs(2);
    let ids = [(now, false), (later, true), (later, false)]
        .map(|it| queue.next(it.0, it.1).unwrap().id.clone());
    assert_eq!(ids, [2, 2, 0].map(|it| board.alerts[it].id.clone()));
    queue.remove(&ids[0]);
    assert_eq!(queue.next(now, false).unwrap_err(), Some(later));
}

#[test]
fn an_open_incident_goes_before_those_that_are_over_and_interrupts_only_a_less_urgent_call() {
    let mut board = opened(&[("over", Priority::High)]);
    let reset = Entry {
        epoch: Epoch(Epoch::FIRST.0 + 1),
        ..entry(Cause::Manual, 1)
    };
    board.note(&reset, at(1));
    board.note(&violation("low", Priority::Low, 2), at(2));
    let outranked = |board: &Board| {
        let queue = queue(board, 10).0;
        Vec::from_iter(board.alerts.iter().map(|it| queue.outranks(&it.id)))
    };
    assert_eq!(outranked(&board), [false; 3]);
    board.note(&violation("open", Priority::High, 3), at(3));
    assert_eq!(outranked(&board), [false, false, true, false]);
    let sent = drain(&mut queue(&board, 10).0).into_iter().map(|it| it.0);
    assert_eq!(Vec::from_iter(sent), ["open", "over", "over", "low"]);
}
