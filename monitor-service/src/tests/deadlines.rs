//! Deadlines by the clock, with the rules of `timed.yaml`. The stamps are decades from the
//! service's own time.

use tokio::time::{Instant, advance};

use super::*;

const MISSED: (Cause, bool) = (Cause::Deadline, false);
const HOUR: u64 = 3_600_000;

fn bench() -> Bench {
    Bench::with(include_bytes!("timed.yaml"), Filter::default())
}

#[tokio::test(start_paused = true)]
async fn a_deadline_fires_with_no_message_however_the_clocks_differ() {
    for opened in [0, 1_000_000 * HOUR] {
        let (mut bench, start) = (bench(), Instant::now());
        bench.copy(7, "open", opened).await;
        let entry = bench.entries.recv().await.unwrap();
        assert_eq!(start.elapsed(), Duration::from_millis(101));
        assert_eq!((entry.cause, entry.blocked), MISSED);
        assert_eq!((&entry.location, entry.seq), (&None, None));
        let because = Vec::from_iter(entry.because.iter().map(|it| (it.seq, it.time)));
        assert_eq!(because, [(Some(7), at(opened))]);
        assert_eq!(entry.time, at(opened + 100));
        assert!(ResetPolicy::AfterHalt.resets_after(&entry));
        assert_eq!(bench.halted().await, ["close-soon"]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_message_at_the_deadline_has_a_grace_to_arrive_in() {
    let mut bench = bench();
    bench.copy(1, "open", 0).await;
    advance(Duration::from_micros(100_900)).await;
    bench.copy(2, "close", 100).await;
    pass(HOUR).await;
    assert_eq!(bench.reported(), []);
}

#[tokio::test(start_paused = true)]
async fn a_caller_that_sends_in_bursts_is_waited_for_but_not_without_end() {
    let mut bench = bench();
    bench.service.allow_lateness(Duration::from_secs(6));
    bench.copy(1, "open", 0).await;
    pass(6000).await;
    bench.copy(2, "close", 100).await;
    bench.copy(3, "open", 200).await;
    let start = Instant::now();
    assert_eq!(bench.entries.recv().await.unwrap().time, at(300));
    assert_eq!(start.elapsed(), Duration::from_millis(6101));
}

#[tokio::test(start_paused = true)]
async fn a_backlog_of_late_copies_is_judged_by_its_stamps() {
    let mut bench = bench();
    bench.copy(1, "close", 0).await;
    pass(5000).await;
    bench.copy(2, "open", 10).await;
    pass(20).await;
    bench.copy(3, "close", 110).await;
    pass(HOUR).await;
    assert_eq!(bench.reported(), []);
}

#[tokio::test(start_paused = true)]
async fn a_window_that_a_slow_clock_opens_has_its_full_length() {
    let (mut bench, start) = (bench(), Instant::now());
    bench.copy(1, "close", HOUR).await;
    pass(900).await;
    bench.tell(2, Request::Copy(stamped(1, "open", 0))).await;
    bench.entries.recv().await.unwrap();
    assert_eq!(start.elapsed(), Duration::from_millis(1001));
}

#[tokio::test(start_paused = true)]
async fn a_deadline_waits_for_the_fate_of_an_open_proposal() {
    let (commit, abort) = (Request::Commit { seq: 2 }, Request::Abort { seq: 2 });
    for (fate, expected) in [(commit, &[][..]), (abort, &[MISSED])] {
        let mut bench = bench();
        bench.copy(1, "open", 0).await;
        bench.propose(2, "close", 0).await;
        pass(500).await;
        assert_eq!(bench.reported(), []);
        bench.tell(1, fate).await;
        pass(2).await;
        assert_eq!(bench.reported(), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_deadline_waits_for_a_message_in_the_queue() {
    let mut bench = bench();
    bench.copy(1, "open", 0).await;
    bench.propose(2, "flow", 0).await;
    bench.tell(2, Request::Copy(stamped(1, "close", 90))).await;
    pass(HOUR).await;
    assert_eq!(bench.reported(), [(Cause::OutcomeUnknown, false)]);
}

#[tokio::test(start_paused = true)]
async fn a_deadline_that_a_message_reveals_is_reported_whatever_its_fate() {
    for operation in ["idle", "flow", "close"] {
        let mut bench = bench();
        bench.copy(1, "open", 0).await;
        bench.propose(2, operation, 101).await;
        let entry = bench.entries.try_recv().unwrap();
        assert_eq!((entry.cause, entry.seq), (Cause::Deadline, None));
        pass(HOUR).await;
        assert!(!bench.reported().contains(&MISSED));
    }
}

#[tokio::test(start_paused = true)]
async fn no_deadline_fires_into_a_new_epoch() {
    let mut bench = bench();
    bench.copy(1, "open", 0).await;
    pass(99).await;
    bench.resume(2).await;
    pass(HOUR).await;
    assert_eq!(bench.reported(), []);
}

#[tokio::test(start_paused = true)]
async fn a_reset_reports_a_deadline_that_was_kept_waiting() {
    let mut bench = bench();
    bench.copy(1, "open", 0).await;
    bench.propose(2, "flow", 0).await;
    pass(500).await;
    bench.resume(2).await;
    let entry = bench.entries.try_recv().unwrap();
    assert_eq!((entry.cause, entry.epoch), (Cause::Deadline, Epoch::FIRST));
    assert!(bench.halted().await.is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_deadline_during_a_suspension_says_so_and_causes_no_reset() {
    let mut bench = bench();
    bench.copy(1, "open", 0).await;
    bench.service.obey(Command::Suspend).await.unwrap();
    let entry = bench.entries.recv().await.unwrap();
    assert!(entry.suspended && !ResetPolicy::Automatic.resets_after(&entry));
}

#[tokio::test(start_paused = true)]
async fn a_stamp_at_the_end_of_time_does_not_hang_the_service() {
    let bench = bench();
    let mut last = message(1, "open");
    last.stamp.time = Time::from_nanos(i64::MAX);
    bench.tell(1, Request::Copy(last)).await;
    pass(HOUR).await;
    bench.resume(2).await;
}

#[tokio::test(start_paused = true)]
async fn an_objection_and_its_entry_explain_themselves() {
    let mut bench = bench();
    let Reply::Vote(Vote::Block(objections)) = bench.propose(1, "flow", 5).await else {
        panic!("it should be blocked")
    };
    bench.tell(1, Request::Abort { seq: 1 }).await;
    let entry = bench.entries.try_recv().unwrap();
    let reason = format!("{}. {}", entry.message, entry.explanation.as_ref().unwrap());
    assert_eq!(objections[0].message, reason);
    assert!(entry.failed.as_ref().unwrap().contains("once"));
    assert_eq!(entry.because[0].location.as_deref(), Some("valve"));
}
