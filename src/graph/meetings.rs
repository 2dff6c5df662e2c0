//! Finds what meets at each junction of a shard.

use std::hash::BuildHasher;

use crate::kmer::word::Word;

/// The side of a junction on which a k-mer lies, as its home spells it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sides(pub(super) u8);

impl Sides {
    pub(super) const BEFORE: Self = Self(1);
    pub(super) const AFTER: Self = Self(2);
    /// For a stretch that passes through, and for an end at which a path would turn back.
    pub(super) const BOTH: Self = Self(3);
}

/// A stretch that has k-mers at a junction.
#[derive(Clone, Copy)]
pub(super) struct Touch<W> {
    junction: W,
    /// Who it is, and in two low bits its sides.
    note: u64,
}

impl<W> Touch<W> {
    #[inline(always)]
    pub(super) fn new(junction: W, sides: Sides, who: u64) -> Self {
        Self {
            junction,
            note: who << 2 | u64::from(sides.0),
        }
    }

    #[inline(always)]
    pub(super) fn who(&self) -> u64 {
        self.note >> 2
    }
}

const NOBODY: u32 = u32::MAX;
const SEVERAL: u32 = u32::MAX - 1;

/// Touches by junction. Each is named by its index, and the first at a junction is its *host*.
#[derive(Default)]
pub(super) struct Meetings {
    hasher: foldhash::fast::RandomState,
    /// A hash table of the hosts.
    slots: Vec<u32>,
    host_of: Vec<u32>,
    /// For each host, who is before its junction and who is after.
    guests: Vec<[u32; 2]>,
}

impl Meetings {
    #[inline(always)]
    pub(super) fn gather<W: Word>(&mut self, touches: &[Touch<W>]) {
        let size = (2 * touches.len()).next_power_of_two();
        self.slots.clear();
        self.slots.resize(size, NOBODY);
        self.host_of.resize(touches.len(), 0);
        self.guests.clear();
        self.guests.resize(touches.len(), [NOBODY; 2]);
        for ((index, touch), host_of) in (0..).zip(touches).zip(&mut self.host_of) {
            let mut slot = self.hasher.hash_one(touch.junction) as usize;
            *host_of = loop {
                // Taking an empty slot without a branch makes a new host look like a known one.
                let host = &mut self.slots[slot & (size - 1)];
                *host = index.min(*host);
                if touches[*host as usize].junction == touch.junction {
                    break *host;
                }
                slot = slot.wrapping_add(1);
            };
            for (side, guest) in self.guests[*host_of as usize].iter_mut().enumerate() {
                let with_this = if *guest == NOBODY { index } else { SEVERAL };
                *guest =
                    std::hint::select_unpredictable(touch.note >> side & 1 == 1, with_this, *guest);
            }
        }
    }

    /// Each two touches that have a junction to themselves, one on either side; the earlier first.
    #[inline(always)]
    pub(super) fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.guests.iter().filter_map(|&[before, after]| {
            let earlier = before.min(after);
            let later = before.max(after);
            ((earlier < later) & (later < SEVERAL)).then_some((earlier as usize, later as usize))
        })
    }

    /// Whether anything else meets a touch of both sides.
    #[inline(always)]
    pub(super) fn has_company(&self, touch: usize) -> bool {
        self.guests[self.host_of[touch] as usize] != [touch as u32; 2]
    }
}
