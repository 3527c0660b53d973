//! The page: headline figures, plots and tables, in the order that they are added.

use serde_json::Value;

use crate::text::{entities, html};
use crate::{Table, table};

/// A table's download has every row, and the page this many.
const SHOWN_ROWS: usize = 256;

/// A plot, with the data behind it.
#[derive(Debug, Clone)]
pub struct Figure {
    name: String,
    title: String,
    caption: String,
    svg: String,
    narrow_svg: Option<String>,
    /// Too wide to shrink, so a narrow window scrolls it.
    panoramic: bool,
    data: Table,
}

impl Figure {
    pub(crate) fn new(name: &str, title: &str, caption: &str, svg: String, data: Table) -> Self {
        let (name, title, caption) = (name.into(), title.into(), caption.into());
        Self { name, title, caption, svg, narrow_svg: None, panoramic: false, data }
    }

    pub(crate) fn or_narrow(self, svg: String) -> Self {
        Self { narrow_svg: Some(svg), ..self }
    }

    pub(crate) fn panoramic(self) -> Self {
        Self { panoramic: true, ..self }
    }

    fn html(&self, hidden: bool) -> String {
        let plots = match &self.narrow_svg {
            Some(narrow) => format!("<div class=\"wide\">{}</div><div class=\"narrow\">{narrow}</div>", self.svg),
            None => format!("<div class=\"{}\">{}</div>", if self.panoramic { "panorama" } else { "plot" }, self.svg),
        };
        framed(&self.name, hidden, &plots, &self.caption, &["svg", "csv"], &self.data)
    }
}

fn framed(name: &str, hidden: bool, content: &str, caption: &str, formats: &[&str], data: &Table) -> String {
    let button = |format: &&str| format!("<button data-save=\"{format}\">{}</button>", format.to_uppercase());
    format!(
        "<figure id=\"{}\"{}>{content}<figcaption><span>{}</span>{}</figcaption><template>{}</template></figure>\n",
        html(name),
        if hidden { " hidden" } else { "" },
        html(caption),
        formats.iter().map(button).collect::<String>(),
        entities(&data.csv())
    )
}

fn in_full(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// A report.
#[derive(Debug, Clone, Default)]
pub struct Page {
    title: String,
    subtitle: String,
    notices: String,
    headlines: String,
    sections: String,
}

impl Page {
    /// A page with only its heading.
    pub fn new(title: &str, subtitle: &str) -> Self {
        Self { title: html(title), subtitle: html(subtitle), ..Self::default() }
    }

    /// Adds something that the reader must know before trusting the rest.
    pub fn notice(&mut self, text: &str) {
        self.notices += &format!("<p class=\"notice\">{}</p>", html(text));
    }

    /// Adds a large figure to the top. `key` is its name in the JSON summary.
    pub fn headline(&mut self, key: &str, label: &str, value: &Value, unit: &str) {
        let [key, label, value, unit] = [key, label, &table::shown(value), unit].map(html);
        self.headlines += &format!("<div><dt>{label}</dt><dd><b data-key=\"{key}\">{value}</b> {unit}</dd></div>");
    }

    /// Adds a section of figures side by side, unless there are none.
    pub fn figures(&mut self, heading: &str, figures: impl IntoIterator<Item = Figure>) {
        let figures: String = figures.into_iter().map(|figure| figure.html(false)).collect();
        if !figures.is_empty() {
            self.section(heading, &format!("<div class=\"grid\">{figures}</div>"));
        }
    }

    /// Adds a section that shows one of `figures` at a time, unless there are none. `first` is the index of the one
    /// that it opens with, and `noun` says what is being picked.
    pub fn picker(&mut self, heading: &str, noun: &str, figures: &[Figure], first: usize) {
        let (mut options, mut bodies) = (String::new(), String::new());
        for (index, figure) in figures.iter().enumerate() {
            let selected = if index == first { " selected" } else { "" };
            options += &format!("<option value=\"{}\"{selected}>{}</option>", html(&figure.name), html(&figure.title));
            bodies += &figure.html(index != first);
        }
        if !figures.is_empty() {
            let noun = html(noun);
            let picker = format!(
                "<div class=\"picker\"><select aria-label=\"{noun}\" autocomplete=\"off\">{options}</select>\
                 <button data-step=\"-1\" aria-label=\"Previous\">‹</button>\
                 <button data-step=\"1\" aria-label=\"Next\">›</button></div>"
            );
            self.section(heading, &(picker + &bodies));
        }
    }

    /// Adds a section with a table, unless it has no rows. `name` is for the file that it is saved as.
    pub fn table(&mut self, heading: &str, name: &str, caption: &str, table: &Table) {
        // A browser may hide the scroll bar, which is all that would tell.
        let caption = match table.len() {
            ..=12 => caption.to_owned(),
            rows @ ..=SHOWN_ROWS => format!("{caption} Scroll for all {rows} rows."),
            rows => format!("{caption} The page shows {SHOWN_ROWS} of {rows} rows, and the CSV has all."),
        };
        let content = format!("<div class=\"rows\" tabindex=\"0\">{}</div>", table.html(SHOWN_ROWS));
        if table.len() > 0 {
            self.section(heading, &framed(name, false, &content, &caption, &["csv"], table));
        }
    }

    /// Adds a section of names and their values in full, in columns. `name` is for the file that it is saved as.
    pub fn facts(&mut self, heading: &str, name: &str, caption: &str, facts: &[(String, Value)]) {
        let whole = |(key, value): &(String, Value)| [key.clone(), in_full(value)];
        self.list(heading, name, caption, facts, whole);
    }

    /// The same with names in words, and rounded values.
    #[doc(hidden)]
    pub fn labelled_facts(
        &mut self,
        heading: &str,
        name: &str,
        caption: &str,
        facts: &[(String, Value)],
        label: fn(&str) -> String,
    ) {
        self.list(heading, name, caption, facts, |(key, value)| [label(key), table::shown(value)]);
    }

    fn list(
        &mut self,
        heading: &str,
        name: &str,
        caption: &str,
        facts: &[(String, Value)],
        shown: impl Fn(&(String, Value)) -> [String; 2],
    ) {
        let (mut list, mut data) = (String::new(), Table::new(["key", "value"]));
        for fact @ (key, value) in facts {
            let ([term, text], whole) =
                (shown(fact).map(|text| html(&text)), html(&format!("{key}: {}", in_full(value))));
            list += &format!("<div title=\"{whole}\"><dt>{term}</dt><dd>{text}</dd></div>");
            data.push([key.as_str().into(), value.clone()]);
        }
        let content = format!("<dl class=\"facts\">{list}</dl>");
        self.section(heading, &framed(name, false, &content, caption, &["csv"], &data));
    }

    fn section(&mut self, heading: &str, body: &str) {
        self.sections += &format!("<section><h2>{}</h2>\n{body}</section>\n", html(heading));
    }

    /// The whole file. Its policy forbids a browser to fetch anything for it.
    pub fn html(&self) -> String {
        let Self { title, subtitle, notices, headlines, sections } = self;
        let (style, script) = (include_str!("page.css"), include_str!("page.js"));
        format!(
            r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<title>{title}</title><style>{style}</style></head>
<body><header><h1>{title}</h1><p>{subtitle}</p>{notices}<dl class="headlines">{headlines}</dl></header>
<main>{sections}</main><script>{script}</script></body></html>
"#
        )
    }
}
