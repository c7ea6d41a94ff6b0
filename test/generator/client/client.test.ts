import { beforeAll, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import * as Fs from "node:fs"
import { Database } from "simpycity"
import { best, configured, typeTestHead } from "../../support/configured.ts"
import { fails, gives, scratch } from "../../support/database.ts"

const db = scratch(`${Fs.readFileSync(new URL("../../fixtures/library.sql", import.meta.url), "utf8")}
  create function twins(p_a int, a int, in_b int, _b int, p_1 int, p_user_id int) returns int[] language sql
    as 'select array[$1, $2, $3, $4, $5, $6]';
  create function custom(arg_x int, arg_y int default 5, out o_sum int, out p_rest int) language sql
    as 'select $1 + $2, $1 - $2';
  create function trailing_marks(user_id_ int, n_ int, n int) returns int[] language sql as 'select array[$1, $2, $3]';
  create function echo(p_id int, out id int, out p_next int) language sql as 'select $1, $1 + 1';
  create function half_named(p_a int, int) returns int language sql as 'select $1 - $2';
  create function area(p_side int) returns int language sql as 'select $1 * $1';
  create function area(p_w int, p_h int) returns int language sql as 'select $1 * $2';
  create function doubled(p_n int) returns int language sql as 'select $1 * 2';
  comment on function doubled is '@nullable n';
  create function loose() returns table (a int, b int) language sql as 'select 1, 2';
  comment on function loose is '@nullable b, c';

  create table ticket (
    id int generated always as identity, number serial, title text not null, holder author,
    loud text generated always as (upper(title)) stored not null
  );
  create function titles(p_tickets ticket[]) returns text language sql
    as $$ select string_agg(concat(id, title, (holder).name), ',') from unnest($1) $$;
  create function books_or_none() returns setof book language sql
    as 'select b.* from author a left join book b on b.author_id = a.id order by a.id';
  create type tally as (n bigint, latest date);
  create function tally() returns tally language sql as 'select count(*), max(born) from author';
  create function merge_tags(p_tags hstore) returns hstore language sql as $$ select $1 || 'b=>NULL' $$;

  create view shapes as select 1 as id, point(1, 2) as at, '<a/>'::text as body;
  comment on view shapes is 'Where things are. @nullable body';
  create function shapes() returns int language sql as 'select 1';
  create table query (id int not null) partition by list (id);
  create table query_1 partition of query default;
  create function touch() returns trigger language plpgsql as 'begin return new; end';
  create function touch_too() returns trigger language plpgsql as 'begin return new; end';
  create schema bare;
  create schema trees;
  create extension ltree schema trees;`)
const files = configured(db.url)

let client
let output
beforeAll(async () => {
  files.configure({ ...best, relations: "all", stripPrefixes: [...best.stripPrefixes, "arg_", "o_"] })
  output = await files.run(["generate"])
  client = await files.load("db/public.ts")
})

it("has types as exact as the SQL", async () => {
  files.write(
    "types.ts",
    `${typeTestHead}
    import * as db from "./db/public.ts"
    expectTypeOf<Takes<typeof db.addAuthor>>().toEqualTypeOf<{ name: string; born: string | null }>()
    expectTypeOf<Gives<typeof db.addAuthor>>().toEqualTypeOf<number>()
    expectTypeOf<Row<typeof db.shelves>>().toEqualTypeOf<{ name: string; books: bigint; title: string | null; spent: string }>()
    expectTypeOf<Gives<typeof db.shelves>>().toEqualTypeOf<ReadonlyArray<db.ShelvesRow>>()
    expectTypeOf<Gives<typeof db.catalogue>>().toEqualTypeOf<ReadonlyArray<db.Catalogue>>()
    expectTypeOf<[db.Catalogue["name"], db.Catalogue["title"]]>().toEqualTypeOf<[string, string | null]>()
    expectTypeOf<Takes<typeof db.catalogue>>().toEqualTypeOf<{ name?: string | undefined; title?: string | null | undefined }>()
    expectTypeOf<Gives<typeof db.authorName>>().toEqualTypeOf<string | null>()
    expectTypeOf<Takes<typeof db.authors>>().toEqualTypeOf<{ search: string | null }>()
    expectTypeOf<Gives<typeof db.authors>>().toEqualTypeOf<ReadonlyArray<db.Author>>()
    expectTypeOf<Gives<typeof db.hasBooks>>().toEqualTypeOf<boolean>()
    expectTypeOf<Gives<typeof db.getAuthor>>().toEqualTypeOf<db.Author>()

    expectTypeOf<db.Mood>().toEqualTypeOf<"calm">()
    expectTypeOf<Takes<typeof db.doubled>>().toEqualTypeOf<{ n: number | null }>()
    expectTypeOf<Gives<typeof db.doubled>>().toEqualTypeOf<number | null>()
    expectTypeOf<Row<typeof db.loose>>().toEqualTypeOf<{ a: number; b: number | null }>()
    expectTypeOf<Row<typeof db.booksOrNone>["title"]>().toEqualTypeOf<string | null>()
    expectTypeOf<Gives<typeof db.tally>>().toEqualTypeOf<db.Tally>()
    expectTypeOf<[db.Tally["n"], db.Tally["latest"]]>().toEqualTypeOf<[bigint, string | null]>()
    expectTypeOf<keyof Takes<typeof db.shapesView>>().toEqualTypeOf<"id" | "body">()
    expectTypeOf<[db.Shapes["id"], db.Shapes["body"]]>().toEqualTypeOf<[number, string | null]>()
    expectTypeOf<db.Ticket>().toExtend<db.TicketInput>()
    expectTypeOf<{ title: ""; holder: { name: ""; born: null } }>().toExtend<db.TicketInput>()
    expectTypeOf<{ holder: null }>().not.toExtend<db.TicketInput>()`
  )
  expect(await files.typeCheck("types.ts", "db")).toBe("")
})

db.test("passes verify, and gives rows, views and tables", function* () {
  yield* Database.verify(client)
  yield* gives(client.shelves(), [
    { name: "With Books", books: 1n, title: "T", spent: "0.10" },
    { name: "Without", books: 0n, title: null, spent: "0" }
  ])
  yield* gives(client.catalogue({ title: null }), [new client.Catalogue({ name: "Without", title: null })])
  expect(yield* client.author({ id: 2 })).toMatchObject([{ name: "Without" }])
  yield* gives(client.query(), [])
  expect(client.query1).toBeUndefined()
  expect(yield* client.booksOrNone()).toMatchObject([{ title: "T" }, { title: null }])
  yield* fails(client.getAuthor({ id: 99 }), "RowNotFound")
})

db.test("takes prefixes off, unless two names would collide", function* () {
  yield* gives(client.twins({ pA: 1, a: 2, inB: 3, _b: 4, p1: 5, userId: 6 }), [1, 2, 3, 4, 5, 6])
  yield* gives(client.custom({ x: 7 }), { sum: 12, rest: 2 })
  yield* gives(client.custom.batch([{ x: 7, y: 1 }]), [{ sum: 8, rest: 6 }])
  yield* gives(client.trailingMarks({ userId: 1, n_: 2, n: 3 }), [1, 2, 3])
  yield* gives(client.echo({ id: 1 }), { id: 1, next: 2 })
  yield* gives(client.halfNamed({ a: 5, arg2: 3 }), 2)
  yield* gives(Effect.all([client.areaBySide({ side: 3 }), client.areaByWAndH({ w: 2, h: 5 })]), [9, 10])
})

db.test("takes a plain object or a model for a composite", function* () {
  const holder = yield* client.getAuthor({ id: 2 })
  const model = new client.Ticket({ id: 7, number: 1, title: "b", holder, loud: "B" })
  const plain = { title: "a", holder: { name: "Ann", born: null } }
  yield* gives(client.titles({ tickets: [plain, model] }), "aAnn,7bWithout")
})

db.test("reads hstore as a record", function* () {
  expect(yield* client.mergeTags({ tags: { a: "1" } })).toEqual({ a: "1", b: null })
})

it("groups what it skips, warns of a stray tag, and ends with the count of failures", () => {
  expect(output).toMatchObject({ code: 0, stderr: "warning: public.loose() has @nullable c, but no such column\n" })
  expect(output.stdout).toMatch(/^skipped public.touch\(\), public.touch_too\(\): each is a trigger/m)
  expect(output.stdout).toMatch(/\n\d+ failures? typed, 0 not typed\n$/)
})

it("with no other key than out, and with --out alone, keeps the released names and types", async () => {
  files.write("plain.json", '{ "out": "plain" }')
  const [, { stderr }] = await Promise.all([
    files.run(["generate", "--config", "plain.json"]),
    files.run(["generate", "--out", "released"])
  ])
  expect(stderr).toContain("warning: simpycity.config.json is not read when --out is given")
  for (const text of [files.read("plain/public.ts"), files.read("released/public.ts")]) {
    expect(text).toContain("args: { pTags: Schema.NullOr(Schema.String) }")
    expect(text).toContain("names: Schema.NullOr(Schema.String)")
    expect(text).not.toContain("catalogue")
  }
  expect(files.read("plain/public.ts")).toContain("export type ShelvesRow")
  expect(files.read("released/public.ts")).not.toMatch(/ShelvesRow|Input|Mood/)
  expect(Fs.readdirSync(files.path("released"))).toEqual(["public.ts"])
})

it("lets flags override keys, and says why a schema gives nothing", async () => {
  const flags = ["--config", "simpycity.config.json", "--out", "none", "--schema", "bare", "--schema", "trees"]
  const { code, stdout } = await files.run(["generate", ...flags])
  expect(code).toBe(0)
  expect(stdout).toContain(
    "no callables for bare: it has no routines. These schemas have some, and --schema chooses: public"
  )
  expect(stdout).toContain("no callables for trees: its routines belong to an extension. Name them with --include")
})
