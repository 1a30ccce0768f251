//! What the generated checks are written with. They are compiled, and never run.
//!
//! A plain call or assignment would let a changed type through by coercion, such as `&Vec<T>` for
//! `&[T]`. These take a type as it is.

pub trait Same<T: ?Sized> {}

impl<T: ?Sized> Same<T> for T {}

/// Compiles if the value's type is `T`.
pub fn is<T: ?Sized>(_: &(impl Same<T> + ?Sized)) {}

pub trait Takes<Arguments> {
    type Output;
}

macro_rules! takes_up_to {
    () => {
        impl<F: FnOnce() -> R, R> Takes<()> for F {
            type Output = R;
        }
    };
    ($first:ident $($rest:ident)*) => {
        impl<F: FnOnce($first, $($rest),*) -> R, R, $first, $($rest),*> Takes<($first, $($rest),*)> for F {
            type Output = R;
        }
        takes_up_to!($($rest)*);
    };
}

takes_up_to!(A1 A2 A3 A4 A5 A6 A7 A8 A9 A10);

/// Compiles if the function takes these arguments. Its result is in a tuple, which is not coerced.
pub fn call<Arguments, F: Takes<Arguments>>(_: Arguments, _: F) -> (F::Output,) {
    unreachable!("checks are never run")
}

/// Compiles if the type meets the bounds.
macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {
        const _: () = {
            trait Has: $($bounds)+ {}
            impl Has for $type {}
        };
    };
}

/// Defines `unless_grown!(path => check)`, which keeps the check of every type but those given.
macro_rules! grown {
    ($($($segment:ident)::+),* $(,)?) => {
        macro_rules! unless_grown {
            $(($($segment)::+ => $check:item) => {};)*
            ($type:path => $check:item) => {
                $check
            };
        }
    };
}
