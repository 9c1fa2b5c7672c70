use portico_dsl::{Code, compile};

use crate::examples::{applications, manual_application};
use crate::support::{app, sources};

const INSERTS: [&str; 24] = [
    "\"",
    "{",
    "}",
    "(",
    ")",
    "[",
    "]",
    ":",
    ",",
    ".",
    "\n",
    "\n  ",
    "\t",
    " ",
    "\\",
    "#",
    "é",
    "“",
    "\u{2028}",
    "\r",
    "-",
    "@",
    " null ",
    "99999999999999999999999999999999",
];

fn mutate(text: &mut String, random: &mut fastrand::Rng) {
    let mut place = |most: usize| text.floor_char_boundary(random.usize(..=most));
    let (at, from) = (place(text.len()), place(text.len()));
    let length = random.usize(1..40);
    let end = |start: usize| text.floor_char_boundary(start + length);
    let words: Vec<_> = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    *text = match (random.u8(..6), random.choice(&words), random.choice(&words)) {
        (0, ..) => [&text[..at], &text[end(at)..]].concat(),
        (1, ..) => [&text[..at], &text[from..end(from)], &text[at..]].concat(),
        (2..5, Some(old), Some(new)) => [&text[..at], &text[at..].replacen(old, new, 1)].concat(),
        _ => [&text[..at], random.choice(INSERTS).unwrap(), &text[at..]].concat(),
    };
}

#[test]
fn no_mutation_of_an_example_panics_or_fails_without_saying_why() {
    let mut applications = applications();
    applications.push(manual_application());
    for seed in 0..600 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut sources = random.choice(&applications).unwrap().clone();
        for _ in 0..random.usize(1..5) {
            mutate(&mut random.choice(&mut sources).unwrap().text, &mut random);
        }
        let compilation = compile(&sources);
        let rendered = compilation.render(&sources, false);
        assert_eq!(compilation.app.is_none(), compilation.to_json(&sources)["errors"] != 0, "seed {seed}");
        for diagnostic in &compilation.diagnostics {
            let span = diagnostic.span;
            assert!(sources[span.file].text.get(span.start..span.end).is_some(), "seed {seed}");
            assert!(rendered.contains(diagnostic.code.as_str()), "seed {seed}");
        }
    }
}

/// Sources that nest `depth` deep, in every way that the language can.
fn nestings(depth: usize) -> Vec<String> {
    let wrapped = |open: &str, close: &str, core: &str| format!("{}{core}{}", open.repeat(depth), close.repeat(depth));
    let numbered = |line: &dyn Fn(usize) -> String| (0..depth).map(line).collect::<String>();
    let head = "app a\nentity E:\n  Next: E\nvirtual entity V:\n  V: V\n  E: E\nfunction F:\n  input: V\n  do:\n";
    let values = [
        wrapped("(", ")", "1"),
        wrapped("[", "]", "1"),
        wrapped("abs(", ")", "1"),
        wrapped("not ", "", "true"),
        wrapped("- ", "", "length(\"\")"),
        wrapped("1 + ", "", "1"),
        wrapped("1 ?? ", "", "1"),
        wrapped("", ".V", "input"),
        wrapped("get E ", "", "@CurrentUser.Id"),
        wrapped("\"{1 ?? length(", ")}\"", "\"a\"").replace("1 ?? length", ""),
    ];
    let mut all: Vec<_> = values.iter().map(|value| format!("{head}    let x = {value}\n")).collect();
    let blocks = (0..depth.min(500)).map(|level| format!("    {}if true:\n", " ".repeat(level))).collect::<String>();
    all.extend([
        format!("{head}{blocks}    {}let x = {}\n", " ".repeat(depth.min(500)), values[2]),
        format!("{head}    let v0 = 1\n{}", numbered(&|n| format!("    let v{} = [v{n}]\n", n + 1))),
        format!("app a\nentity E:\n  A: {}\n    example: {}\n", wrapped("[", "]", "Int32"), values[1]),
        format!("app a\nvirtual entity V:\n  V: V\nvirtual entity W:\n  V: V = {}\n", wrapped("{ V: ", "}", "null")),
        format!(
            "app a\n{}function F{depth}:\n  do:\n    return\n",
            numbered(&|n| format!("function F{n}:\n  do:\n    call F{}\n", n + 1))
        ),
    ]);
    all
}

#[test]
fn nesting_is_refused_before_it_can_overflow_a_small_stack() {
    let run = || {
        for text in nestings(14).iter().chain(nestings(29).iter().filter(|text| !text.contains("\"{"))) {
            app(text);
        }
        for text in nestings(5_000) {
            let codes: Vec<_> = compile(&sources(&text)).diagnostics.iter().map(|diagnostic| diagnostic.code).collect();
            assert!(codes.contains(&Code::TooDeep), "{codes:?} for {}", &text[..200]);
        }
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(run).unwrap().join().unwrap();
}

#[test]
fn long_chains_of_declarations_and_branches_do_not_overflow_a_small_stack() {
    let chain = |link: &str| -> String {
        (0..3_000).map(|n| link.replace("<n>", &n.to_string()).replace("<next>", &(n + 1).to_string())).collect()
    };
    let (stored, last) = ("entity E:\n  V: V0\n", "virtual entity V3000:\n  N: Int32\n");
    let body = "function F:\n  do:\n    let x = 1\n    if x == 0:\n      return\n";
    let texts = [
        format!("{stored}{}{last}", chain("virtual entity V<n>:\n  Next: V<next> required\n")),
        format!("{stored}{}{last}", chain("virtual entity V<n>:\n  Next: V<next> required = {}\n")),
        format!("{}entity E3000\n", chain("entity E<n>:\n  Next: E<next> required cascade\n")),
        format!("{body}{}", chain("    else if x == <next>:\n      return\n")),
        format!("{body}    let y = true{}\n", chain(" and x != <n>")),
    ];
    let run = move || {
        for text in texts {
            let compilation = compile(&sources(&format!("app a\n{text}")));
            assert_eq!(compilation.diagnostics.iter().find(|it| it.code != Code::TooDeep), None, "{}", &text[..100]);
        }
    };
    std::thread::Builder::new().stack_size(1 << 20).spawn(run).unwrap().join().unwrap();
}

#[test]
fn long_flat_lists_are_not_nesting() {
    let alternatives = (0..2_000).map(|n| format!("N == {n}")).collect::<Vec<_>>().join(" or ");
    let app = app(&format!(
        "app a\nrole R\nentity E:\n  N: Int32\nsecurity E:\n  allow R: read\n    where: {alternatives}\n"
    ));
    assert_eq!(app.entities["E"].grants[0].rule.as_ref().unwrap().children().len(), 2_000);
}
