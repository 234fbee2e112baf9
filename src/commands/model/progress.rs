//! Logs how a long search is going, and keeps its time limit.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use interlock_synthesis::{Effort, Stage, Watch};
use tracing::info;

use crate::commands::distance::parse_nanos;

const PAUSE: Duration = Duration::from_secs(2);

pub(super) struct Progress {
    started: Instant,
    limit: Option<Duration>,
    news: Mutex<News>,
}

struct News {
    stage: Stage,
    effort: Effort,
    told: Instant,
}

pub(super) fn parse_limit(text: &str) -> Result<Duration, &'static str> {
    parse_nanos(text).map(|it| Duration::from_nanos(it.unsigned_abs()))
}

impl Progress {
    pub(super) fn start(limit: Option<Duration>) -> Self {
        let started = Instant::now();
        let news = News {
            stage: Stage::AnySafeSetting,
            effort: Effort::default(),
            told: started,
        };
        Self {
            started,
            limit,
            news: Mutex::new(news),
        }
    }

    fn news(&self) -> MutexGuard<'_, News> {
        self.news.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl News {
    fn is_due(&mut self) -> bool {
        let is_due = self.told.elapsed() >= PAUSE;
        if is_due {
            self.told = Instant::now();
        }
        is_due
    }

    fn tell(&mut self) {
        if !self.is_due() {
            return;
        }
        let (runs, queries) = (
            self.effort.runs,
            Some(self.effort.queries).filter(|it| *it > 0),
        );
        match self.stage {
            Stage::AnySafeSetting => info!(runs, queries, "looking for a safe setting"),
            Stage::Radius { tried, proved } => {
                info!(runs, queries, "radius {proved} is proved; trying {tried}")
            }
            Stage::Cost { costed, least } => {
                let least_cost = least.map(|it| it.to_f64());
                info!(
                    runs,
                    queries, costed, least_cost, "the radius is settled; comparing centres"
                );
            }
        }
    }
}

impl Watch for Progress {
    fn time_left(&self) -> Option<Duration> {
        self.limit
            .map(|it| it.saturating_sub(self.started.elapsed()))
    }

    fn enter(&self, stage: Stage) {
        let mut news = self.news();
        news.stage = stage;
        news.tell();
    }

    fn note(&self, effort: Effort) {
        let mut news = self.news();
        news.effort = effort;
        news.tell();
    }

    fn tried(&self, runs: u64, least_robustness: Option<f64>) {
        if self.news().is_due() {
            info!(runs, least_robustness, "searching");
        }
    }
}
