import { expect, it } from "@effect/vitest"
import * as Fs from "node:fs"
import { repositories, step, steps, tables } from "../support/migrations.ts"

const { onServer } = repositories()
const run = (script, ask, others = {}, placeholders = {}) =>
  onServer({ "main.sql": script, ...others }, { from: "main.sql", ask, placeholders })

it("an included file runs where it is included, and not again with its folder", async () => {
  const files = {
    "db/main.sql": `${step("first")}\\ir parts/a.sql\n\\i db/parts/c.sql\n${step("last")}`,
    "db/parts/a.sql": `\\set name b\n\\include_relative :name.sql\n${step("a")}`,
    "db/parts/b.sql": step("b"),
    "db/parts/c.sql": step("c")
  }
  expect((await onServer(files, { from: "db", ask: steps })).answer).toEqual(["first", "b", "a", "c", "last"])
})

it.each([
  ["\n\\ir none.sql", "main.sql:2: there is no none.sql to include"],
  ["\\ir loop.sql", "loop.sql:2: main.sql includes itself"],
  ["\\ir wrong.sql", 'wrong.sql:3: column "x" does not exist'],
  ["\\if true\nselect 1;", "main.sql:1: \\if has no \\endif"],
  ["select 1;\n\\else", "main.sql:2: \\else has no \\if"],
  ["\\copy t from 'none.csv'", "main.sql:1: there is no none.csv to copy from"],
  ["select 1 where false \\gset", "main.sql:1: \\gset needs one row, and got 0"],
  ["\\nonsense", "main.sql:1: the psql command \\nonsense is not supported"]
])("%j stops with its place", async (script, error) => {
  const others = { "loop.sql": "\n\\ir main.sql", "wrong.sql": "select 1;\nselect\nx;" }
  expect(await run(script, [], others)).toEqual({ error })
})

it("a folder whose files include one another is an error", async () => {
  expect((await onServer({ "a.sql": "\\ir b.sql", "b.sql": "\\ir a.sql" })).error).toBe(
    "b.sql:1: a.sql includes itself"
  )
})

it("variables are put in as SQL, a literal or a name, but not inside quotes or casts", async () => {
  const script = `\\set owner 'It''s' " x"
    \\set text 1 + 1
    create table :"given" as select array[:'owner', (:text)::text, ':text', $$:text$$, :{?text}::text] as a;`
  const { answer } = await run(script, 'select a from "A b"', {}, { given: "A b" })
  expect(answer).toEqual([['It\'s" x"', "2", ":text", ":text", "true"]])
})

it("a variable without a value is its own name, with a warning", async () => {
  expect(await run('\ncreate table :"name" (a int[] check (a[1:2] = a))', tables)).toMatchObject({
    answer: ["public.name"],
    summary: ['warning: main.sql:2: name has no value, so its own name stands in. Give it one in "placeholders"']
  })
})

it("\\if follows variables and the results of queries", async () => {
  const script = `select false as no, true as yes \\gset is_
    \\if :is_no
      \\if true
        ${step("inner")}
      \\else
        \\ir none.sql
      \\endif
    \\elif :is_yes
      ${step("elif")}
    \\else
      ${step("else")}
    \\endif
    \\echo done; really
    \\q
    ${step("after")}`
  expect(await run(script, steps)).toMatchObject({ answer: ["elif"], summary: [] })
})

it("\\gexec runs each value", async () => {
  const { answer } = await run("select format('create table t%s ()', n) from generate_series(1, 2) n \\gexec", tables)
  expect(answer).toEqual(["public.t1", "public.t2"])
})

it("rows are copied from the script and from files", async () => {
  const script = `create table t (n int, a text);
copy t from stdin;\n1\tit's\\ta \\\\ \\303\\251\n2\t\\N\n\\.
\\copy t from data.csv with (format csv, header)
\\copy t (a, n) from stdin delimiter '|'\nbar|6\n\\.`
  const { answer } = await run(script, "select a from t order by n", { "data.csv": 'n,a\r\n3,"a,""b""\nc"\n4,\n5,""' })
  expect(answer).toEqual(["it's\ta \\ é", null, 'a,"b"\nc', null, "", "bar"])
})

it("what would run a command or write a file is skipped and listed", async () => {
  const lines = [
    "\\! touch made",
    "\\set x `touch made`",
    "\\o made",
    "select 1 \\g | touch made",
    "\\copy t to 'made'",
    "\\copy t from program 'touch made'",
    "copy t to program 'touch made';",
    "do $$ begin execute 'copy t to program ''touch made'''; end $$;",
    "select lo_export(1, 'made');"
  ]
  const { root, summary } = await run(["create table t (a text);", ...lines].join("\n"), [])
  const places = lines.map((_, i) => `main.sql:${i + 2}`).join(" ")
  expect(summary).toEqual([`skipped ${places}: it would run a command or write a file`])
  expect([`${root}/made`, "made"].filter((path) => Fs.existsSync(path))).toEqual([])
})

it("a change of rows that misses skipped rows is skipped too, and a change of the schema is not", async () => {
  const script = `create table raw (a text); create table t (a text not null);
    \\copy raw from program 'cat data'
    insert into t values ((select a from raw));\n`
  expect((await run(script, [])).summary.at(-1)).toBe(
    "skipped main.sql:3: it needs rows that were skipped, first at main.sql:2"
  )
  expect((await run(`${script}create table u as select 1 / count(*) from raw`, [])).error).toBe(
    "main.sql:4: division by zero"
  )
  expect((await run(script.replace(/\\copy.*/, ""), [])).error).toMatch(/^main.sql:3: null value/)
})
