import { describe, expect, it } from "@effect/vitest"
import { repositories, step, steps, tables } from "../support/migrations.ts"

const { onServer, role } = repositories()

const stepFiles = (folder, names, wrap = (sql) => sql) =>
  Object.fromEntries(names.map((name) => [`${folder}/${name}`, wrap(step(name))]))

const never = "select 1 / 0;"

describe("a plain folder", () => {
  it("runs in natural order, without what undoes a migration", async () => {
    const files = {
      ...stepFiles("m", ["10_c.sql", "2_b/up.sql", "1_a.SQL"]),
      "m/11_d.sql": `${step("11")}-- +migrate Down\n${never}`,
      "m/2_b/down.sql": never,
      "m/1_a.down.sql": never,
      "m/.hidden/1.sql": never,
      "m/notes.md": never
    }
    expect(await onServer(files, { from: "m", ask: steps })).toMatchObject({
      layout: "plain SQL",
      answer: ["1_a.SQL", "2_b/up.sql", "10_c.sql", "11"],
      summary: []
    })
  })

  it("passes over a file that rolls back all that it does", async () => {
    const files = {
      "1.sql": `begin; ${step("kept")} commit; begin; rollback;`,
      "2.sql": "begin; select plan(1); rollback;"
    }
    expect(await onServer(files, { ask: steps })).toMatchObject({
      answer: ["kept"],
      summary: ["skipped 2.sql:1: all that this file does is rolled back"]
    })
  })

  it("stays one when a tool's names are mixed with routines that the tool would not create", async () => {
    const files = {
      ...stepFiles("m", ["1_a.up.sql", "2_b.up.sql"]),
      "m/functions/f.sql": "create function f() returns int return 1"
    }
    expect(await onServer(files, { from: "m", ask: "select f()" })).toMatchObject({ layout: "plain SQL", answer: [1] })
  })

  it.each([
    [{ "a.sql": "-- nothing" }, "a.sql", "a.sql: there is no SQL in it"],
    [{ "m/a.txt": "" }, "m", "m: the folder has no .sql files"],
    [{}, "m", "m: there is no such file or folder"],
    [{ "a.sql": "select '😀😀😀';\r\n\r\nselect '😀😀😀',\r\nx;" }, "a.sql", 'a.sql:4: column "x" does not exist']
  ])("refuses %j", async (files, from, error) => {
    expect(await onServer(files, { from })).toEqual({ error })
  })
})

describe("Flyway", () => {
  it("runs versions by number, then the repeatable migrations, with its callbacks", async () => {
    const order = ["beforeMigrate.sql", "V1__t.sql", "V1.1__u.sql", "more/V1_2__w.sql", "V1.10__x.sql", "V10__v.sql"]
    const last = ["R__Z.sql", "R__a.sql", "afterMigrate.sql"]
    const files = { ...stepFiles("m", [...order, ...last]), "m/U1__t.sql": never, "m/v2_wrong.sql": never }
    expect(await onServer(files, { from: "m", ask: steps })).toMatchObject({
      layout: "Flyway",
      answer: [...order, ...last],
      summary: ["skipped m/v2_wrong.sql:1: Flyway does not run this file"]
    })
  })

  it("starts from the latest baseline, and sorts several locations together", async () => {
    const files = {
      ...stepFiles("a", ["V1__a.sql", "B2__b.sql", "V4__d.sql"]),
      ...stepFiles("b", ["V2__b.sql", "V3__c.sql"])
    }
    const { answer } = await onServer(files, { from: ["a", "b"], ask: steps })
    expect(answer).toEqual(["B2__b.sql", "V3__c.sql", "V4__d.sql"])
  })

  it("refuses two migrations of one version", async () => {
    expect(await onServer(stepFiles("m", ["V1__a.sql", "V01.0__b.sql"]), { from: "m" })).toEqual({
      error: "m/V01.0__b.sql: m/V1__a.sql has version 1 too"
    })
  })

  it.each([
    ["flyway.conf", "flyway.schemas=app,other\nflyway.placeholders.a=conf\nflyway.placeholders.b=conf"],
    [
      "pom.xml",
      `<properties><flyway.placeholders.a>conf</flyway.placeholders.a></properties>
      <plugin><artifactId>flyway-maven-plugin</artifactId><configuration>
        <schemas><schema>app</schema><schema>other</schema></schemas><placeholders><b>conf</b></placeholders>
      </configuration></plugin>`
    ],
    ["build.gradle", "flyway {\n  schemas = ['app', 'other']\n  placeholders = [\n a: 'conf',\n 'b': 'conf']\n}"],
    ["build.gradle.kts", 'flyway {\n  defaultSchema = "app"\n  placeholders = mapOf("a" to "conf")\n}'],
    ["flyway.toml", '[flyway]\ndefaultSchema = "app"\n[flyway.placeholders]\na = "conf"\nb = "conf"'],
    ["application.yml", "spring:\n  flyway:\n    default-schema: app\n    placeholders:\n      a: conf\n      b: conf"]
  ])("takes its schema and placeholders from %s, after those that are given", async (name, content) => {
    const files = { [name]: content, "m/V1__a.sql": "create table ${a}_${B}_${c}_${flyway:defaultSchema} ()" }
    expect(await onServer(files, { from: "m", placeholders: { b: "given" }, ask: tables })).toMatchObject({
      answer: ["app.conf_given_c_app"],
      summary: [expect.stringMatching(/^warning: m\/V1__a.sql:1: c has no value/)]
    })
  })

  it("reports a migration in Java", async () => {
    const files = { "src/resources/db/V1__a.sql": "select 1", "src/java/db/V2__b.java": "" }
    const { summary } = await onServer(files, { from: "src/resources/db" })
    expect(summary).toEqual([expect.stringMatching(/^skipped src\/java\/db\/V2__b.java:1: .*--dsn/)])
  })
})

describe("Sqitch", () => {
  const plan = "%project=p\n\nz 2020 A <a@b> # x\nf [z] 2020\n@v1 2020\n@v2 2020\nin/a 2020\nf [f@v2] 2020\n"
  const files = {
    "sqitch.plan": plan,
    ...stepFiles("deploy", ["z.sql", "f@v1.sql", "in/a.sql", "f.sql"]),
    "deploy/unplanned.sql": never,
    "revert/z.sql": never,
    "verify/z.sql": never
  }

  it.each([".", "deploy", "sqitch.plan"])("runs the deploy scripts in the plan's order, from %s", async (from) => {
    expect(await onServer(files, { from, ask: steps })).toMatchObject({
      layout: "Sqitch",
      answer: ["z.sql", "f@v1.sql", "in/a.sql", "f.sql"]
    })
  })

  it("follows sqitch.conf to its folder and variables", async () => {
    const conf = `[core]\nengine = pg\ntop_dir = db # here\n[deploy "variables"]\nA = deploy\nb = deploy
      [engine "pg"]\ntarget = dev\n[target "dev.variables"]\nb = "target"\n[target "live.variables"]\nb = live`
    const script = 'create table :A (); create table :"b" ();'
    const project = { "sqitch.conf": conf, "db/sqitch.plan": "a 2020", "db/deploy/a.sql": script }
    expect((await onServer(project, { ask: tables })).answer).toEqual(["public.deploy", "public.target"])
  })

  it("names another project that the plan requires, when an object is missing", async () => {
    const project = { "sqitch.plan": "%project=p\na [p:z billing:b] 2020-01-01T00:00:00Z", "deploy/a.sql": "table b" }
    expect((await onServer(project)).error).toBe(
      'deploy/a.sql:1: relation "b" does not exist. If the Sqitch project billing makes it, generate from a server, with --dsn'
    )
  })

  it("names the line of a change that has no script", async () => {
    expect(await onServer({ "sqitch.plan": "\na 2020" })).toEqual({ error: "sqitch.plan:2: there is no deploy/a.sql" })
  })
})

describe("graphile-migrate", () => {
  it.each([".", "migrations"])("runs actions, committed and then current migrations, from %s", async (from) => {
    const files = {
      ".gmrc": `{ // comment
        "afterReset": ["!reset.sql", { "_": "command", "command": "false" }, { "file": "no.sql", "shadow": true }], }`,
      ...stepFiles("migrations", ["reset.sql", "committed/000001.sql", "committed/000002-b.sql", "current/10-b.sql"]),
      "migrations/current/9-a.sql": "--!include f/one.sql",
      "migrations/fixtures/f/one.sql": step("included"),
      "migrations/fixtures/unused.sql": never
    }
    expect(await onServer(files, { from, ask: steps })).toMatchObject({
      layout: "graphile-migrate",
      answer: ["reset.sql", "committed/000001.sql", "committed/000002-b.sql", "included", "current/10-b.sql"],
      summary: ["skipped .gmrc:2: a command is never run"]
    })
  })

  it.each([
    [".gmrc", '{ placeholders: { ":AA": "gmrc", ":BB": "gmrc", ":CC": "!ENV" }, pgSettings: { search_path: "app" } }'],
    [
      ".gmrc.js",
      "module.exports = {\n placeholders: { ':AA': 'gmrc', ':BB': 'gmrc', ':CC': process.env.C },\n pgSettings: { search_path: 'app' } }"
    ]
  ])("takes a placeholder as given, else from %s, else as its name", async (name, content) => {
    const sql = `create schema app; create table ":AA :BB :CC :DATABASE_VISITOR :OTHER" ()`
    const files = { [name]: content, "migrations/current.sql": sql }
    const { answer } = await onServer(files, { placeholders: { AA: "given" }, ask: tables })
    expect(answer).toEqual(["app.given gmrc CC DATABASE_VISITOR :OTHER"])
  })

  it.each([
    ["\nselect x;", 'migrations/fixtures/a.sql:2: column "x" does not exist'],
    ["--!include a.sql", "migrations/fixtures/a.sql:1: migrations/fixtures/a.sql includes itself"],
    ["--!include b.sql", "migrations/fixtures/a.sql:1: there is no migrations/fixtures/b.sql to include"]
  ])("places a fault in an included file: %j", async (sql, error) => {
    const files = { ".gmrc": "{}", "migrations/current.sql": "\n\n--!include a.sql", "migrations/fixtures/a.sql": sql }
    expect(await onServer(files)).toEqual({ error })
  })
})

describe("Prisma", () => {
  it("runs each folder's migration.sql in the order of their names", async () => {
    const order = ["0_init/migration.sql", "10_a/migration.sql", "9_b/migration.sql"]
    const files = { "p/schema.prisma": "", ...stepFiles("p/migrations", order), "p/migrations/9_b/down.sql": never }
    expect(await onServer(files, { from: "p", ask: steps })).toMatchObject({ layout: "Prisma", answer: order })
  })

  it("refuses another database's migrations", async () => {
    const files = { "m/1/migration.sql": "select 1", "m/migration_lock.toml": 'provider = "mysql"' }
    expect((await onServer(files, { from: "m" })).error).toMatch(/for mysql, not PostgreSQL/)
  })
})

describe("Drizzle", () => {
  it("runs what the journal lists, in its order, and ends a statement at a breakpoint", async () => {
    const files = {
      "d/meta/_journal.json": JSON.stringify({ dialect: "postgresql", entries: [{ tag: "1_b" }, { tag: "0_a" }] }),
      "d/1_b.sql": `select 1\n--> statement-breakpoint\n${step("b")}`,
      "d/0_a.sql": step("a"),
      "d/2_c.sql": never
    }
    expect(await onServer(files, { from: "d", ask: steps })).toMatchObject({
      layout: "Drizzle",
      answer: ["b", "a"],
      summary: ["skipped d/2_c.sql:1: Drizzle does not run this file"]
    })
  })

  it("can use a value of an enum that an earlier migration added", async () => {
    const files = {
      "d/1/migration.sql": "create type e as enum ('a'); alter type e add value 'b';",
      "d/1/snapshot.json": "{}",
      "d/2/migration.sql": "create table t (e e default 'b')"
    }
    expect(await onServer(files, { from: "d", ask: tables })).toMatchObject({ layout: "Drizzle", answer: ["public.t"] })
  })
})

describe("numbered files", () => {
  const dbmate = (sql) => `-- migrate:up\n${sql}\n-- migrate:down\n${never}\n`
  const goose = (sql) =>
    `-- +goose Up\n-- +goose StatementBegin\n${sql}\n-- +goose StatementEnd\n-- +goose Down\n${never}`

  it.each([
    ["dbmate", ["10_a.sql", "9_b.sql"], dbmate],
    ["goose", ["9_b.sql", "10_a.sql"], goose],
    ["golang-migrate", ["9_b.up.sql", "10_a.up.sql"], undefined]
  ])("%s runs %j", async (layout, answer, wrap) => {
    expect(await onServer(stepFiles("m", answer, wrap), { from: "m", ask: steps })).toMatchObject({ layout, answer })
  })

  it("dbmate runs each section that goes up", async () => {
    const files = { "m/1.sql": dbmate(step("a")) + dbmate(step("b")) }
    expect((await onServer(files, { from: "m", ask: steps })).answer).toEqual(["a", "b"])
  })

  it("goose substitutes only between ENVSUB ON and OFF", async () => {
    const sql = `-- +goose ENVSUB ON\n${step("${A} ${B:-b}")}-- +goose ENVSUB OFF\n${step("${A}")}`
    const { answer } = await onServer({ "m/1_a.sql": goose(sql) }, { from: "m", placeholders: { A: "a" }, ask: steps })
    expect(answer).toEqual(["a b", "${A}"])
  })

  const first = "create schema app; set search_path = app;"
  const second = "create table t ();"

  it.each([
    ["dbmate", "app", { "m/1_a.sql": dbmate(first), "m/2_b.sql": dbmate(second) }],
    ["goose", "app", { "m/1_a.sql": goose(first), "m/2_b.sql": goose(second) }],
    ["golang-migrate", "app", { "m/1_a.up.sql": first, "m/2_b.up.sql": second }],
    ["Prisma", "app", { "m/1/migration.sql": first, "m/2/migration.sql": second }],
    ["Drizzle", "app", { "m/1/migration.sql": first, "m/1/snapshot.json": "", "m/2/migration.sql": second }],
    ["graphile-migrate", "app", { "m/committed/000001.sql": first, "m/committed/000002.sql": second }],
    ["Flyway", "public", { "m/V1__a.sql": first, "m/V2__b.sql": second }],
    ["Sqitch", "public", { "m/sqitch.plan": "a\nb", "m/deploy/a.sql": first, "m/deploy/b.sql": second }],
    ["plain SQL", "public", { "m/1.sql": first, "m/2.sql": second }]
  ])("with %s, the file after a SET search_path creates in %s", async (layout, schema, files) => {
    expect(await onServer(files, { from: "m", ask: tables })).toMatchObject({ layout, answer: [`${schema}.t`] })
  })

  it("SET LOCAL lasts to the end of a file that the tool wraps in a transaction", async () => {
    const files = {
      "m/1_a.up.sql": "create schema app; set local search_path = app; create table a ();",
      "m/2_b.up.sql": "create table b (x int); create index concurrently on b (x);"
    }
    expect((await onServer(files, { from: "m", ask: tables })).answer).toEqual(["app.a", "public.b"])
  })
})

it("Rails' structure.sql loads with its owners, and a migration after it finds a search path", async () => {
  const dump = `\\restrict abc
    SET some_old_setting = off;
    SELECT pg_catalog.set_config('search_path', '', false);
    CREATE DATABASE shop WITH LOCALE = 'xx';
    \\connect shop
    CREATE SCHEMA public;
    CREATE TABLE public.t (name text) TABLESPACE fast;
    ALTER TABLE public.t OWNER TO ${role};
    \\unrestrict abc`
  const files = { "db/structure.sql": dump, "db/migrate/1_a.rb": "", "next.sql": "create table u ()" }
  expect(await onServer(files, { from: ["db", "next.sql"], ask: tables })).toMatchObject({
    layout: "Rails,plain SQL",
    answer: ["public.t", "public.u"],
    summary: [
      "skipped db/structure.sql:2: this version of PostgreSQL has no such setting",
      "skipped db/structure.sql:4: it is about the server or another database",
      "skipped db/structure.sql:6: the schema is there already"
    ]
  })
})
