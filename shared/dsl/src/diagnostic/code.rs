//! The table of diagnostic codes. Scripts match on them, so a code is never renumbered or reused.

macro_rules! codes {
    ($($name:ident = $id:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Code {
            $($name,)*
        }

        impl Code {
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            /// `E` and a number for an error, `W` and a number for a warning.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$name => $id,)*
                }
            }
        }
    };
}

codes! {
    BadCharacter = "E101",
    BadString = "E102",
    BadIndentation = "E103",
    UnclosedBracket = "E104",
    Syntax = "E105",
    TooDeep = "E106",

    UnknownName = "E201",
    Duplicate = "E202",
    BadName = "E203",
    UnknownSetting = "E204",
    MissingSetting = "E205",
    BadValue = "E206",
    NotAllowedHere = "E207",
    WrongKind = "E208",
    LimitExceeded = "E209",
    BadPattern = "E210",
    Cycle = "E211",

    TypeMismatch = "E301",
    MaybeNull = "E302",
    MissingProperty = "E303",
    NotAssignable = "E304",
    MissingReturn = "E305",
    BadArguments = "E306",

    RouteCollision = "E401",
    DuplicatePath = "E402",
    ReservedPath = "E403",
    UnmappedPathParameter = "E404",
    UncoveredGetInput = "E405",
    WritingGet = "E406",
    WaitingEndpoint = "E407",
    NotExposable = "E408",

    ExposeAll = "W001",
    UnreachableEntity = "W002",
    NoSuccessor = "W003",
    UnindexedRule = "W004",
    UnenforcedRateLimit = "W005",
    WaitState = "W006",
    UnreachableStatement = "W007",
    SunsetWithoutDeprecation = "W008",
}

impl Code {
    pub fn is_error(self) -> bool {
        self.as_str().starts_with('E')
    }
}
