import { expect, it } from "@effect/vitest"
import { Schema } from "effect"
import * as Fs from "node:fs"
import * as Path from "node:path"
import published from "../../../config.schema.json" with { type: "json" }
import { readConfig } from "../../../src/generator/config/read.ts"
import { Config, configJsonSchema } from "../../../src/generator/config/schema.ts"
import { project } from "../../support/project.ts"

const fixture = Path.join(import.meta.dirname, "../../fixtures/configured/simpycity.config.json")
const text = Fs.readFileSync(fixture, "utf8")
const files = project()
const read = (content) => readConfig(files.write("c.json", content))

it("config.schema.json is current", () => {
  if (process.env.UPDATE) Fs.writeFileSync("config.schema.json", JSON.stringify(configJsonSchema(), undefined, 2))
  expect(published, "run this test with UPDATE=1, then npm run format").toEqual(configJsonSchema())
})

it("reads every key of a stored configuration, with paths relative to the file", () => {
  const stored = Schema.decodeUnknownSync(Config)(JSON.parse(text), { onExcessProperty: "error" })
  const beside = (path) => Path.join(fixture, "..", path)
  expect(readConfig(fixture)).toEqual({
    ...stored,
    from: [beside("supabase/migrations")],
    out: beside("src/db"),
    queries: [beside("src/queries")]
  })
})

it.each([
  ["a byte-order mark and CRLF", `\ufeff${text.replaceAll("\n", "\r\n")}`],
  ["UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
  ["tabs", text.replaceAll("  ", "\t")],
  ["Windows paths", text.replaceAll("src/", "src\\\\")]
])("reads the same with %s", (_, content) => {
  expect(read(content)).toEqual(read(text))
})

it.each([
  ['{"shemas": []}', 'there is no key "shemas". Did you mean schemas'],
  ['{"infer": {"null": true}}', 'there is no key "infer.null". Did you mean nulls?'],
  ['{"dsn": "x"}', 'there is no key "dsn". The keys are $schema, from, out'],
  ['{"__proto__": {}}', 'there is no key "__proto__"'],
  ['{"relations": "view"}', '"relations" must be "views" or "all", not "view". Did you mean views?'],
  ['{"types": {"timestamptz": "date"}}', /"types.timestamptz" must be .* Did you mean Date\?/],
  ['{"types": {"timestampz": "Date"}}', /"types.timestampz". Did you mean timestamp/],
  ['{"infer": {"nulls": "true"}}', '"infer.nulls" must be true or false, not "true". Did you mean true?'],
  ['{"infer": true}', '"infer" must be an object, not true. Its keys are errors, nulls.'],
  ['{"from": "db"}', '"from" must be a list, not "db". Did you mean ["db"]?'],
  ['{"schemas": ["a", 1]}', '"schemas[1]" must be a string, not 1'],
  ['{"placeholders": {"a": null}}', '"placeholders.a" must be a string'],
  ['{"schemas": []}', '"schemas" is empty'],
  ['{"out": ""}', '"out" has an empty path'],
  ['{"out": "db\\tables"}', "Write / between folders"],
  ["[]", "the file must be an object"],
  ["", "the file is empty"],
  ['{\n  "out": "a",\n}', "c.json:2:13: JSON allows no comma before }"],
  ['{\n  // why\n  "out": "a"}', "c.json:2:3: JSON has no comments"],
  ['{"out": "a"\n "from": []}', "c.json:2:2: expected a comma or }"],
  ['{"out": "a", "out": "b"}', 'c.json:1:14: the key "out" is there twice'],
  ["{\u201cout\u201d: 1}", "plain double quotes"],
  ['{out: "a"}', "expected a key in double quotes"],
  ['{"out": "src\\db"}', "c.json:1:9: in a string, write \\ as \\\\"],
  ['{"out": "a}', "the string is not closed"],
  ['{\n<<<<<<< HEAD\n"out": "a"}', "c.json:2:1: this is a conflict of a merge"],
  ['{"out": "a"', "the file ends where a comma or } should be"],
  ["{} {}", "expected the end of the file"],
  ["[".repeat(100_000), "nested too deeply"]
])("names the fault in case %#", (content, message) => {
  expect(() => read(content)).toThrow(message)
})
