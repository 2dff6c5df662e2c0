//! The second pass: settles the junctions that are at home in each shard.
//!
//! Two ends that have a junction to themselves are linked. A stretch that passes through one
//! where anything else is, is cut. Links to visitors go back through piles, so that no thread
//! writes outside its district, and a temporary file is never written at random.

use std::ops::Range;
use std::sync::Mutex;

use super::chains::{Chains, Packing, Piece};
use super::meetings::{Meetings, Sides, Touch};
use super::stretches::{Stretch, Stretches};
use super::survey::{END_BITS, Survey, Visitor, home_shard};
use super::totals::Totals;
use crate::database::scan::Scan;
use crate::error::Result;
use crate::files::piles::{Hand, Piles};
use crate::format::table::LoadedShard;
use crate::kmer::scheme::Scheme;
use crate::kmer::superkmer::{Offsets, SuperKmer, each_bit, followed_by, offsets_between, only};
use crate::kmer::word::Word;
use crate::runtime::lock;
use crate::runtime::simd::vectorized;
use crate::select::Selection;

/// A link on its way is an end within its district and the other end, at six bytes each.
const LINK_BYTES: usize = 12;
/// Comparing each two of more stretches would take longer than trying all their junctions.
const MOST_COMPARED: usize = 24;
/// Keys share this many notes of where visitors have come.
const VISITED_KEYS: usize = 1 << 13;

/// Cuts the stretches of `survey`, and gives their chains. Totals are 0 unless they are wanted.
pub(super) fn join<W: Word>(
    selection: &Selection,
    survey: &Survey,
    wants_totals: bool,
) -> Result<Chains<W>> {
    let runtime = selection.database().runtime();
    let districts = survey.districts.count();
    let count_in = |shards: Range<usize>| -> usize {
        let counts = survey.stretches[shards].iter().map(|found| found.count);
        counts.sum()
    };
    let mut chains = Chains::new(count_in(0..survey.stretches.len()) as u64, runtime)?;
    let mut unshared = &mut chains.words[..];
    let mut shares = Vec::new();
    let mut first_ends = Vec::new();
    for shards in (0..districts).map(|district| survey.districts.shards(district)) {
        first_ends.push(2 * survey.stretches[shards.start].start);
        let (share, rest) = unshared.split_at_mut(count_in(shards) * Packing::<W>::WORDS);
        shares.push(Mutex::new(share));
        unshared = rest;
    }
    let joining = Joining {
        selection,
        survey,
        wants_totals,
        packing: chains.packing,
        first_ends,
        links: Piles::new(districts, runtime.memory() / 8, runtime),
    };
    runtime.stage("linking", Some(2 * districts as u64));
    runtime.fold(districts, Buffers::default, |buffers, district| {
        joining.settle(district, &mut lock(&shares[district]), buffers)
    })?;
    runtime.fold(
        districts,
        || (),
        |(), district| joining.receive_links(district, &mut lock(&shares[district])),
    )?;
    drop(shares);
    Ok(chains)
}

struct Joining<'a, W> {
    selection: &'a Selection,
    survey: &'a Survey,
    wants_totals: bool,
    packing: Packing<W>,
    /// The number of each district's first end.
    first_ends: Vec<u64>,
    links: Piles,
}

#[derive(Default)]
struct Buffers<W> {
    /// The visitors of each shard of a district.
    visitors: Vec<Vec<Visitor<W>>>,
    gathering: Gathering<W>,
    hand: Hand,
}

/// What meets in one shard.
#[derive(Default)]
struct Gathering<W> {
    /// Visitors and then the shard's own ends, by address; then what passes through, by row.
    touches: Vec<Touch<W>>,
    /// The offsets at which visitors have come, by the low bits of their keys.
    visited: Vec<Offsets>,
    /// The shard's stretches that have no tie, each with its first row.
    untied: Vec<(SuperKmer<W>, u32)>,
    meetings: Meetings,
}

impl<W: Word> Joining<'_, W> {
    fn settle(&self, district: usize, words: &mut [u64], buffers: &mut Buffers<W>) -> Result<()> {
        let table = self.selection.table();
        let shards = self.survey.districts.shards(district);
        let Buffers {
            visitors,
            gathering,
            hand,
        } = buffers;
        visitors.resize_with(shards.len(), Vec::new);
        self.survey.visitors.take(district, |bytes| {
            for visitor in bytes
                .chunks_exact(Visitor::<W>::BYTES)
                .map(Visitor::<W>::read)
            {
                let shard = home_shard(table, visitor.home.key(table.scheme()));
                visitors[shard - shards.start].push(visitor);
            }
        })?;
        for (index, visitors) in shards.zip(visitors) {
            let stretches = &self.survey.stretches[index];
            let first_end = 2 * stretches.start - self.first_ends[district];
            let first_address = (district as u64) << END_BITS | first_end;
            let load = || self.selection.scan().load(&Scan::shard(index));
            let shard = (stretches.count > 0).then(load).transpose()?;
            vectorized(
                #[inline(always)]
                || {
                    gathering.begin(visitors, table.scheme());
                    if let Some(shard) = &shard {
                        gathering.add_ends(shard, stretches, first_address, table.scheme())?;
                    }
                    gathering.meet_and_cut(stretches, table.scheme());
                    if let Some(shard) = &shard {
                        let own = &mut words[first_end as usize / 2 * Packing::<W>::WORDS..];
                        self.write_pieces(shard, stretches, own)?;
                    }
                    self.link_pairs(gathering, visitors.len(), words, hand);
                    Result::Ok(())
                },
            )?;
            visitors.clear();
        }
        self.links.deal(hand)
    }

    #[inline(always)]
    fn write_pieces(
        &self,
        shard: &LoadedShard,
        stretches: &Stretches,
        words: &mut [u64],
    ) -> Result<()> {
        let scheme = self.selection.table().scheme();
        let mut totals = self
            .wants_totals
            .then(|| Totals::new(self.selection, shard));
        stretches.for_each::<W>(
            shard,
            #[inline(always)]
            |stretch| {
                let &Stretch {
                    stored,
                    first,
                    last,
                    ..
                } = stretch;
                let cuts = stretches.cuts_in(stretch);
                let is_whole = cuts == 0;
                // The far offsets of the pieces at the first end and at the last.
                let up_to = (cuts | only(last)).trailing_zeros();
                let down_to = (cuts << 1 | only(first)).ilog2();
                let mut sums = [0; 2];
                if let Some(totals) = &mut totals {
                    sums = [totals.of(stored, first, up_to)?; 2];
                    if !is_whole {
                        sums[1] = totals.of(stored, down_to, last)?;
                    }
                }
                let forward = Piece {
                    bases: stored.string.kmer(up_to, scheme),
                    kmers: up_to - first + 1,
                    total: sums[0],
                    is_whole,
                };
                let backward = Piece {
                    bases: (stored.string.kmer(down_to, scheme)).reverse_complement(scheme.k()),
                    kmers: last - down_to + 1,
                    total: sums[1],
                    is_whole,
                };
                self.packing
                    .write(words, stretch.index, [forward, backward]);
                Ok(())
            },
        )
    }

    /// `words` are the district's. The first touches are so many `visitors`.
    #[inline(always)]
    fn link_pairs(
        &self,
        gathering: &Gathering<W>,
        visitors: usize,
        words: &mut [u64],
        hand: &mut Hand,
    ) {
        let district_and_end = |touch: usize| {
            let address = gathering.touches[touch].who();
            ((address >> END_BITS) as usize, address % (1 << END_BITS))
        };
        for (earlier, later) in gathering.meetings.pairs() {
            for (touch, other) in [(earlier, later), (later, earlier)] {
                let (district, end) = district_and_end(other);
                let other = self.first_ends[district] + end;
                let (district, end) = district_and_end(touch);
                if touch < visitors {
                    let link = u128::from(other) << (4 * LINK_BYTES) | u128::from(end);
                    hand.to(district)
                        .extend_from_slice(&link.to_le_bytes()[..LINK_BYTES]);
                } else {
                    self.packing.link(words, end, other);
                }
            }
        }
    }

    fn receive_links(&self, district: usize, words: &mut [u64]) -> Result<()> {
        self.links.take(district, |bytes| {
            for bytes in bytes.as_chunks::<LINK_BYTES>().0 {
                let number = |six: &[u8]| {
                    let mut eight = [0; 8];
                    eight[..LINK_BYTES / 2].copy_from_slice(six);
                    u64::from_le_bytes(eight)
                };
                let (end, other) = bytes.split_at(LINK_BYTES / 2);
                self.packing.link(words, number(end), number(other));
            }
        })
    }
}

impl<W: Word> Gathering<W> {
    #[inline(always)]
    fn begin(&mut self, visitors: &[Visitor<W>], scheme: Scheme) {
        self.touches.clear();
        self.untied.clear();
        self.visited.clear();
        self.visited.resize(VISITED_KEYS, 0);
        for visitor in visitors {
            let home = visitor.home;
            self.visited[home.key(scheme) as usize % VISITED_KEYS] |= only(home.offset);
            self.touches
                .push(Touch::new(home.bases, visitor.sides, visitor.address));
        }
    }

    /// Adds the shard's ends that the survey did not send.
    #[inline(always)]
    fn add_ends(
        &mut self,
        shard: &LoadedShard,
        stretches: &Stretches,
        first_address: u64,
        scheme: Scheme,
    ) -> Result<()> {
        stretches.for_each::<W>(
            shard,
            #[inline(always)]
            |stretch| {
                if stretch.is_tied {
                    return Ok(());
                }
                let kmers = (stretch.stored.string).slice(stretch.first, stretch.last, scheme);
                let address = first_address + 2 * stretch.index as u64;
                let before = kmers.kmer(kmers.first, scheme) >> 2;
                let after = junction_after(&kmers, kmers.last, scheme);
                // Half of the ends are at home, at random. Taking one back costs less than a branch.
                for (touch, was_sent) in [
                    (Touch::new(before, Sides::AFTER, address), kmers.first == 0),
                    (
                        Touch::new(after, Sides::BEFORE, address + 1),
                        kmers.last == scheme.flank(),
                    ),
                ] {
                    self.touches.push(touch);
                    self.touches
                        .truncate(self.touches.len() - usize::from(was_sent));
                }
                self.untied.push((kmers, stretch.first_row()));
                Ok(())
            },
        )
    }

    /// Adds the junctions within stretches at which something else may be, and finds out.
    #[inline(always)]
    fn meet_and_cut(&mut self, stretches: &Stretches, scheme: Scheme) {
        let ends = self.touches.len();
        for bucket in self.untied.chunk_by(|a, b| a.0.key == b.0.key) {
            let visited = self.visited[bucket[0].0.key as usize % VISITED_KEYS];
            for (index, (kmers, first_row)) in bucket.iter().enumerate() {
                let within = followed_by(kmers.offsets(), kmers.offsets());
                for offset in each_bit(within & (visited | alike(bucket, index, scheme))) {
                    self.touches.push(Touch::new(
                        junction_after(kmers, offset, scheme),
                        Sides::BOTH,
                        (first_row + offset - kmers.first).into(),
                    ));
                }
            }
        }
        self.meetings.gather(&self.touches);
        for (index, touch) in self.touches.iter().enumerate().skip(ends) {
            if self.meetings.has_company(index) {
                stretches.cuts.set(touch.who());
            }
        }
    }
}

#[inline(always)]
fn junction_after<W: Word>(kmers: &SuperKmer<W>, offset: u32, scheme: Scheme) -> W {
    kmers.kmer(offset, scheme) & W::low_mask(scheme.k() - 1)
}

/// The offsets after which the stretch at `index` may share a junction with another of its bucket.
/// That needs so many bases alike on the right, and the rest of the junction's on the left.
#[inline(always)]
fn alike<W: Word>(bucket: &[(SuperKmer<W>, u32)], index: usize, scheme: Scheme) -> Offsets {
    if bucket.len() > MOST_COMPARED {
        return Offsets::MAX;
    }
    let own = &bucket[index].0;
    let mut offsets = 0;
    for (at, (other, _)) in bucket.iter().enumerate() {
        let left = own.left.common_prefix(other.left);
        let right = own.right.common_prefix(other.right);
        let shared = offsets_between(scheme.flank().saturating_sub(left + 1), right.min(63));
        offsets |= std::hint::select_unpredictable(at == index, 0, shared);
    }
    offsets
}
