import { expect, it } from "@effect/vitest"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { pathsToWatch, readSource } from "../../src/migrations/migrations.ts"
import { summarize } from "../../src/migrations/report.ts"
import { readTextFile } from "../../src/migrations/textFile.ts"
import { repositories } from "../support/migrations.ts"

const { write } = repositories()
const text = "select 'é😀';\nselect 2;\n"
const utf16 = (content) => Buffer.from(content, "utf16le")

const savings = [
  ["a byte-order mark and CRLF", (content) => `\ufeff${content.replaceAll("\n", "\r\n")}`],
  ["CR alone", (content) => content.replaceAll("\n", "\r")],
  ["Ctrl-Z at its end", (content) => `${content}\x1a`],
  ["UTF-16LE", (content) => utf16(`\ufeff${content}`)],
  ["UTF-16BE", (content) => utf16(`\ufeff${content}`).swap16()],
  ["UTF-16 with no mark", utf16]
]

it.each(savings)("a file with %s reads as its text", (_, save) => {
  expect(readTextFile(Path.join(write({ a: save(text) }), "a"))).toBe(text)
})

it.each(savings)("each tool's own files give the same plan with %s", (_, save) => {
  const files = {
    "sqitch/sqitch.conf": '[deploy "variables"]\nowner = é\n',
    "sqitch/sqitch.plan": "a\n",
    "sqitch/deploy/a.sql": text,
    "graphile/.gmrc": '{\n"migrationsFolder": "m"\n}\n',
    "graphile/m/current.sql": "--!include a.sql\n",
    "graphile/m/fixtures/a.sql": text,
    "drizzle/meta/_journal.json": '{"entries":\n[{"tag":"a"}]}\n',
    "drizzle/a.sql": text,
    "flyway/flyway.conf": "flyway.schemas=é\n",
    "flyway/V1__a.sql": text,
    "goose/1_a.sql": `-- +goose Up\n${text}-- +goose Down\n${text}`,
    "dbmate/1_a.sql": `-- migrate:up transaction:false\n${text}-- migrate:down\n${text}`
  }
  const plansOf = (saved) => {
    const root = write(Object.fromEntries(Object.entries(files).map(([name, content]) => [name, saved(content)])))
    const from = ["sqitch", "graphile", "drizzle", "flyway", "goose", "dbmate"].map((name) => Path.join(root, name))
    return JSON.stringify(readSource({ from }).plans).replaceAll(Path.basename(root), "")
  }
  expect(plansOf(save)).toBe(plansOf(String))
})

it("a legacy code page is refused with its line", () => {
  const root = write({ "latin.sql": Buffer.from("select 1;\nselect 'é';", "latin1") })
  expect(() => readSource({ from: [root] })).toThrow(/latin.sql:2: .*UTF-8/)
})

it("the digest and the watched paths cover included files, data and the tool's settings", () => {
  const others = ["part.sql", "data.csv", "flyway.conf"]
  const root = write({
    "m/V1__a.sql": "\\ir ../part.sql\n\\copy t from data.csv",
    ...Object.fromEntries(others.map((name) => [name, ""]))
  })
  const source = { from: [Path.join(root, "m")] }
  const digests = [readSource(source).digest, readSource({ ...source, placeholders: { a: "b" } }).digest]
  expect(readSource(source).digest).toBe(digests[0])
  for (const name of ["m/V1__a.sql", ...others]) {
    Fs.appendFileSync(Path.join(root, name), "\n--")
    digests.push(readSource(source).digest)
  }
  expect(new Set(digests).size).toBe(6)
  expect(pathsToWatch(source)).toEqual(["m", ...others].map((name) => Path.join(root, name)))
})

it("the summary has one line for a reason, however many statements it skipped", () => {
  const skipped = Array.from({ length: 12 }, (_, i) => ({
    file: i < 11 ? "a.sql" : "b.sql",
    line: i + 1,
    reason: "why"
  }))
  expect(summarize({ skipped, warnings: [] })).toEqual(["skipped a.sql:1-11 b.sql:12: why"])
})
