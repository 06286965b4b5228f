// Offer the files that a kind of work has written.

import { h } from "../shell/dom.js";
import { fileAddress } from "../shell/server.js";
import { say } from "../shell/words.js";

/** Make the buttons of the report, the board's page and the workbook, of those that there are. */
export function mainFiles(files) {
  const labels = {
    "report.html": say("Open the report"),
    "summary.html": say("One page for a board"),
    "results.xlsx": say("Download the workbook"),
  };
  const own = withNames(files);
  return Object.entries(labels).map(([name, label]) => {
    const file = own.find((x) => x.name === name);
    return file && link(file, label, "button");
  });
}

/** List every file, with the EPANET models first. */
export function allFiles(files) {
  const own = withNames(files);
  const isModel = ({ name }) => name.endsWith(".inp");
  const group = (title, list) => list.length > 0 && [
    h("h3", {}, title),
    h("ul", { class: "files" }, list.map((file) => h("li", {}, link(file, file.name)))),
  ];
  return [
    h("p", { class: "soft" },
      say("These are in the project's folder, under {folder}.", { folder: folderOf(files) })),
    group(say("Models for EPANET"), own.filter(isModel)),
    group(say("Pages, tables and plots"), own.filter((file) => !isModel(file))),
  ];
}

function folderOf(files) {
  const parts = files.map(({ path }) => path.split("/").slice(0, -1));
  return parts.reduce((a, b) => (b.length < a.length ? b : a)).join("/");
}

function withNames(files) {
  if (!files.length) return [];
  const start = folderOf(files).length + 1;
  return files.map(({ path }) => ({ path, name: path.slice(start) }));
}

// Every scenario's model is network.inp, so a download takes its folder's name too.
function link({ path, name }, label, kind) {
  const how = name.endsWith(".html")
    ? { target: "_blank", rel: "noopener" }
    : { download: name.replaceAll("/", "_") };
  return h("a", { class: kind, href: fileAddress(path), ...how }, label);
}
