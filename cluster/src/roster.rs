//! Which processes are alive, and which rooms each should have. It needs no clock.
//!
//! A process has left when we have heard several of our own heartbeats since its last. So one that
//! is itself paused or cut off takes nobody for dead.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::{MemberId, RoomId};

const SILENT_BEATS: u64 = 6;
/// In which a process that starts hears of the others.
const LISTENING_BEATS: u64 = 3;

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Beat {
    pub member: MemberId,
    /// Those that it can serve. A process that is leaving has none.
    pub rooms: BTreeSet<RoomId>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct View {
    pub alive: BTreeSet<MemberId>,
    /// By any of them.
    pub offered: BTreeSet<RoomId>,
    pub own_rooms: BTreeSet<RoomId>,
}

pub(crate) struct Roster {
    own: MemberId,
    own_beats: u64,
    /// Each with the count of our own beats when it was last heard.
    members: BTreeMap<MemberId, (BTreeSet<RoomId>, u64)>,
}

impl Roster {
    pub(crate) fn new(own: MemberId) -> Self {
        Self {
            own,
            own_beats: 0,
            members: BTreeMap::new(),
        }
    }

    /// Gives a view when that may have changed.
    pub(crate) fn hear(&mut self, Beat { member, rooms }: Beat) -> Option<View> {
        let is_own = member == self.own;
        self.own_beats += u64::from(is_own);
        let is_new = self.members.get(&member).is_none_or(|it| it.0 != rooms);
        self.members.insert(member, (rooms, self.own_beats));
        let before = self.members.len();
        self.members
            .retain(|_, it| self.own_beats - it.1 < SILENT_BEATS);
        let has_changed =
            is_new || self.members.len() < before || (is_own && self.own_beats == LISTENING_BEATS);
        (has_changed && self.own_beats >= LISTENING_BEATS).then(|| self.view())
    }

    /// Each room goes to the process that ranks first for it and is not yet above its share. All
    /// processes that hear the same come to the same result, and few rooms move at a change.
    fn view(&self) -> View {
        let all = BTreeSet::from_iter(self.members.values().flat_map(|it| &it.0));
        let serving = self.members.values().filter(|it| !it.0.is_empty()).count();
        let share = all.len().div_ceil(serving.max(1));
        let (mut loads, mut own_rooms) = (BTreeMap::<&MemberId, usize>::new(), BTreeSet::new());
        for &room in &all {
            let able = self
                .members
                .iter()
                .filter(|it| it.1.0.contains(room))
                .map(|it| it.0);
            let chosen = able.max_by_key(|it| {
                (
                    loads.get(it).is_none_or(|load| *load < share),
                    rank(room, it),
                )
            });
            if let Some(member) = chosen {
                *loads.entry(member).or_default() += 1;
                own_rooms.extend((*member == self.own).then(|| room.clone()));
            }
        }
        View {
            alive: self.members.keys().cloned().collect(),
            offered: all.into_iter().cloned().collect(),
            own_rooms,
        }
    }
}

/// The same in every release, which the standard hasher does not promise.
fn rank(room: &RoomId, member: &MemberId) -> String {
    interlock_handler_service::sha256(format!("{room} {member}").as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn beat(member: usize, rooms: usize) -> Beat {
        let rooms = (0..rooms)
            .filter_map(|it| RoomId::parse(&format!("room-{it}")))
            .collect();
        Beat {
            member: MemberId(format!("host/{member}/0").into()),
            rooms,
        }
    }

    fn shares(members: usize, rooms: usize) -> Vec<BTreeSet<RoomId>> {
        let share = |own| {
            let mut roster = Roster::new(beat(own, 0).member);
            let beats = (0..LISTENING_BEATS).flat_map(|_| (0..members).map(|it| beat(it, rooms)));
            beats
                .filter_map(|it| roster.hear(it))
                .last()
                .unwrap()
                .own_rooms
        };
        (0..members).map(share).collect()
    }

    #[test]
    fn rooms_spread_evenly_and_most_stay_when_a_process_joins() {
        let (three, four) = (shares(3, 200), shares(4, 200));
        for shares in [&three, &four] {
            assert_eq!(BTreeSet::from_iter(shares.iter().flatten()).len(), 200);
            assert_eq!(shares.iter().map(BTreeSet::len).sum::<usize>(), 200);
            assert!(
                shares
                    .iter()
                    .all(|it| it.len() <= 200_usize.div_ceil(shares.len()))
            );
        }
        let stayed: usize = three
            .iter()
            .zip(&four)
            .map(|it| it.0.intersection(it.1).count())
            .sum();
        assert!(stayed > 125, "{stayed}");
    }

    #[test]
    fn a_silent_process_loses_its_rooms_only_while_we_hear_ourselves() {
        let mut roster = Roster::new(beat(0, 0).member);
        roster.hear(beat(1, 2));
        let views = [(); 6].map(|()| roster.hear(beat(0, 2)).map(|it| it.own_rooms.len()));
        assert_eq!(views, [None, None, Some(1), None, None, Some(2)]);
        assert_eq!(roster.hear(beat(1, 2)).unwrap().own_rooms.len(), 1);
        assert!((0..100).all(|_| roster.hear(beat(1, 2)).is_none()));
        assert_eq!(roster.hear(beat(1, 0)).unwrap().own_rooms.len(), 2);
    }
}
