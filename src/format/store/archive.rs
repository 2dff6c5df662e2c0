//! Numbers and vectors as our archives hold them: little-endian, unaligned, with 32-bit offsets.
//!
//! rkyv's own forms of these follow its Cargo features, which any crate in a build can set for
//! all. So every archived field wider than a byte names one of the wrappers here.

use std::marker::PhantomData;

use rkyv::rancor::{self, Fallible, ResultExt, Source};
use rkyv::rend::unaligned::{i32_ule, u16_ule, u32_ule, u64_ule};
use rkyv::ser::Writer;
use rkyv::with::{ArchiveWith, DeserializeWith, Identity, SerializeWith, With};
use rkyv::{Archive, Place, Serialize};

/// More bytes than any root has.
const ROOT_ROOM: usize = 1 << 12;

/// Archives an integer.
pub(crate) struct Number;

macro_rules! archive_number {
    ($native:ty, $stored:ty) => {
        impl ArchiveWith<$native> for Number {
            type Archived = $stored;
            type Resolver = ();

            fn resolve_with(number: &$native, (): (), out: Place<$stored>) {
                out.write(<$stored>::from_native(*number));
            }
        }

        impl<S: Fallible + ?Sized> SerializeWith<$native, S> for Number {
            fn serialize_with(_: &$native, _: &mut S) -> Result<(), S::Error> {
                Ok(())
            }
        }

        impl<D: Fallible + ?Sized> DeserializeWith<$stored, $native, D> for Number {
            #[inline]
            fn deserialize_with(number: &$stored, _: &mut D) -> Result<$native, D::Error> {
                Ok(number.to_native())
            }
        }
    };
}

archive_number!(u16, u16_ule);
archive_number!(u32, u32_ule);
archive_number!(u64, u64_ule);
archive_number!(i32, i32_ule);

/// Where a vector's items lie, counted from this field, and how many they are.
#[derive(Archive)]
pub(crate) struct Span {
    #[rkyv(with = Number)]
    offset: i32,
    #[rkyv(with = Number)]
    length: u32,
}

impl Span {
    fn write(start: usize, length: usize, out: Place<ArchivedSpan>) {
        let span = Self {
            offset: -((out.pos() - start) as i32),
            length: length as u32,
        };
        let resolver = SpanResolver {
            offset: (),
            length: (),
        };
        span.resolve(resolver, out);
    }

    /// Fails if the root would lie too far from the start for an offset to reach.
    fn check_reach<E: Source>(position: usize) -> Result<(), E> {
        i32::try_from(position + ROOT_ROOM).into_error().map(drop)
    }
}

impl ArchivedSpan {
    /// The items, of `N` bytes each, unless they lie outside the `archive` that holds this field.
    pub(crate) fn items<'a, const N: usize>(&self, archive: &'a [u8]) -> Option<&'a [[u8; N]]> {
        let position = std::ptr::from_ref(self)
            .addr()
            .checked_sub(archive.as_ptr().addr())?;
        let start = position.checked_add_signed(self.offset.to_native() as isize)?;
        let items = archive.get(start..position)?.as_chunks().0;
        items.get(..self.length.to_native() as usize)
    }

    pub(crate) fn bytes<'a>(&self, archive: &'a [u8]) -> Option<&'a [u8]> {
        self.items::<1>(archive).map(<[_]>::as_flattened)
    }
}

/// Archives a vector of bytes.
pub(crate) struct ByteVector;

impl ArchiveWith<Vec<u8>> for ByteVector {
    type Archived = ArchivedSpan;
    type Resolver = usize;

    fn resolve_with(bytes: &Vec<u8>, start: usize, out: Place<ArchivedSpan>) {
        Span::write(start, bytes.len(), out);
    }
}

impl<S: Fallible<Error: Source> + Writer + ?Sized> SerializeWith<Vec<u8>, S> for ByteVector {
    fn serialize_with(bytes: &Vec<u8>, serializer: &mut S) -> Result<usize, S::Error> {
        let start = serializer.pos();
        Span::check_reach(start + bytes.len())?;
        serializer.write(bytes)?;
        Ok(start)
    }
}

/// Archives a vector, each item with the wrapper `W`. The items may hold no vectors themselves.
pub(crate) struct Vector<W = Identity>(PhantomData<W>);

impl<T, W> ArchiveWith<Vec<T>> for Vector<W> {
    type Archived = ArchivedSpan;
    type Resolver = usize;

    fn resolve_with(items: &Vec<T>, start: usize, out: Place<ArchivedSpan>) {
        Span::write(start, items.len(), out);
    }
}

impl<T, W, E, S> SerializeWith<Vec<T>, rancor::Strategy<S, E>> for Vector<W>
where
    With<T, W>: Serialize<rancor::Strategy<S, E>>,
    S: Writer<E>,
    E: Source,
{
    fn serialize_with(items: &Vec<T>, serializer: &mut rancor::Strategy<S, E>) -> Result<usize, E> {
        let serializer: &mut S = serializer;
        let start = serializer.pos();
        for item in items {
            rkyv::api::serialize_using(With::<T, W>::cast(item), serializer)?;
        }
        Span::check_reach(serializer.pos())?;
        Ok(start)
    }
}

/// An archive whose root is the vector of `items`.
pub(crate) fn archive_vector<T>(items: &Vec<T>) -> Result<Vec<u8>, rancor::Error>
where
    T: Serialize<rancor::Strategy<Vec<u8>, rancor::Error>>,
{
    let mut bytes = Vec::new();
    rkyv::api::serialize_using(With::<_, Vector>::cast(items), &mut bytes)?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Archive, Serialize)]
    struct Example {
        flag: u8,
        #[rkyv(with = ByteVector)]
        bytes: Vec<u8>,
        #[rkyv(with = Vector<Number>)]
        numbers: Vec<u16>,
        #[rkyv(with = Number)]
        count: u32,
    }

    fn example() -> Vec<u8> {
        let example = Example {
            flag: 9,
            bytes: vec![7],
            numbers: vec![0x0102, 0x0304],
            count: 5,
        };
        rkyv::api::high::to_bytes_in::<_, rancor::Error>(&example, Vec::new()).unwrap()
    }

    fn numbers(archive: &[u8]) -> Option<&[[u8; 2]]> {
        let root = rkyv::access::<ArchivedExample, rancor::Failure>(archive).ok()?;
        root.numbers.items(archive)
    }

    #[test]
    fn fields_lie_in_order_without_padding() {
        let expected: [&[u8]; 6] = [
            &[7],
            &[2, 1, 4, 3],
            &[9],
            &[250, 255, 255, 255, 1, 0, 0, 0],
            &[243, 255, 255, 255, 2, 0, 0, 0],
            &[5, 0, 0, 0],
        ];
        assert_eq!(example(), expected.concat());
        assert_eq!(numbers(&example()).unwrap(), [[2, 1], [4, 3]]);
    }

    #[test]
    fn a_vector_that_leaves_its_archive_is_refused() {
        for (position, byte) in [(14, 0), (17, 0), (18, 200)] {
            let mut archive = example();
            archive[position] = byte;
            assert_eq!(numbers(&archive), None, "byte {position}");
        }
    }
}
