import { beforeAll, expect, it } from "@effect/vitest"
import { Effect, Option } from "effect"
import * as Fs from "node:fs"
import { Database } from "simpycity"
import { scalarsFor } from "../../../src/generator/emit/scalars.ts"
import { orFailure } from "../../../src/generator/failure.ts"
import { generate, inspect } from "../../../src/generator/generate.ts"
import { splitQueries } from "../../../src/generator/queries/files.ts"
import { best, configured, typeTestHead } from "../../support/configured.ts"
import { execute, fails, gives, scratch } from "../../support/database.ts"

const db = scratch(`${Fs.readFileSync(new URL("../../fixtures/library.sql", import.meta.url), "utf8")}
  create domain positive as int not null check (value > 0);
  create table counter (id serial, n positive);
  create function refuse() returns void language plpgsql as $$ begin raise 'Closed for today'; end $$;`)
const files = configured(db.url)

const awkward = "`${x}` \\ */ \u2028 :a"
const queries = {
  "books-by-author.sql": `-- Each author, with any books.
select a.name, b.title as book_title, b.shelf
from author a left join book b on b.author_id = a.id
where (:author_id is null or a.id = :author_id) -- not :this
order by a.id limit:maxRows;`,
  "writes.sql": `/* Adds one.
 * @name addBook @one
 */
insert into book (id, author_id, title, shelf, price) values (:id, :author, :title, 'fiction', 1) returning id, title
-- @name rename
update author set born = :born where id = :id; -- @nullable id
-- @name bump
with gone as (delete from counter returning n) insert into counter (n) values (:n) returning id;
-- @name moved
with added as (insert into counter (n) values (1) returning *) select n from added;
-- @name clear
truncate counter`,
  "colons.sql": `-- @one
select ':a' as "b:c", $$:d$$ /* :e */ as dollar, :n::int as n, a[lo:hi] as middle, a[:hi] as head, a[(:n)] as item,
  a[:n : :n] as short, array[:n, :n] as pair, '${awkward}' as awkward
from (select array[7, 8, 9] a, 2 lo, 2 hi) t`,
  "remainder.sql": "select 7 %s as left_over from (select 4 s) t -- @one",
  "find.sql": Buffer.from(
    "\ufeff-- @option\r\nselect name\r\nfrom author where name = :name or name = 'é'\r\n",
    "utf16le"
  ),
  "close.sql": "select refuse()",
  "a/list.sql": "select 1 as one",
  "b/list.sql": "select a from author a order by id",
  "empty.sql": "-- to do"
}

let client
beforeAll(async () => {
  for (const [name, text] of Object.entries(queries)) files.write(`sql/${name}`, text)
  files.configure({ ...best, queries: ["sql"] })
  expect(await files.run(["generate"])).toMatchObject({ code: 0, stderr: "" })
  client = await files.load("db/queries.ts")
})

it("runs no statement to learn its types", async () => {
  expect(await execute(db.url, "select is_called from counter_id_seq")).toEqual([{ is_called: false }])
})

it("has the server's types, with nulls and errors inferred", async () => {
  files.write(
    "types.ts",
    `${typeTestHead}
    import * as q from "./db/queries.ts"
    expectTypeOf<Takes<typeof q.booksByAuthor>>().toEqualTypeOf<{ authorId: number | null; maxRows: bigint }>()
    expectTypeOf<Flat<q.BooksByAuthorRow>>().toEqualTypeOf<{ name: string; bookTitle: string | null; shelf: q.Shelf | null }>()
    expectTypeOf<Takes<typeof q.addBook>>().toEqualTypeOf<{ id: bigint; author: number; title: string }>()
    expectTypeOf<Row<typeof q.addBook>>().toEqualTypeOf<{ id: bigint; title: string }>()
    expectTypeOf<Fails<typeof q.addBook>>().toEqualTypeOf<"BookPkey" | "BookAuthorIdFkey" | "RowNotFound">()
    expectTypeOf<Takes<typeof q.rename>>().toEqualTypeOf<{ born: string | null; id: number | null }>()
    expectTypeOf<Gives<typeof q.rename>>().toEqualTypeOf<void>()
    expectTypeOf<Gives<typeof q.find>>().toEqualTypeOf<Option.Option<string>>()
    expectTypeOf<Gives<typeof q.aList>>().toEqualTypeOf<ReadonlyArray<number>>()
    expectTypeOf<Gives<typeof q.bList>>().toEqualTypeOf<ReadonlyArray<q.Author>>()
    expectTypeOf<Fails<typeof q.close>>().toEqualTypeOf<"ClosedForToday">()`
  )
  expect(await files.typeCheck("types.ts", "db")).toBe("")
  expect(files.read("db/queries.ts")).toContain("/** Each author, with any books. */\nexport const booksByAuthor")
  expect(files.read("db/queries.ts")).toContain("/** Adds one. */\nexport const addBook")
})

db.test("reads", function* () {
  yield* Database.verify(client)
  yield* gives(client.booksByAuthor({ authorId: 2, maxRows: 5n }), [{ name: "Without", bookTitle: null, shelf: null }])
  yield* gives(client.booksByAuthor({ authorId: null, maxRows: 1n }), [
    { name: "With Books", bookTitle: "T", shelf: "poetry" }
  ])
  yield* gives(client.find({ name: "Without" }), Option.some("Without"))
  yield* gives(client.remainder(), 3)
  expect((yield* client.bList())[0]).toBeInstanceOf(client.Author)
})

db.test("takes no other colon for a parameter, and keeps the text as it is", function* () {
  const row = { "b:c": ":a", dollar: ":d", n: 3, middle: [8], head: [7, 8], item: 9, short: [9], pair: [3, 3], awkward }
  yield* gives(client.colons({ n: 3 }), row)
})

db.test("writes, and fails with typed errors", function* () {
  yield* gives(client.addBook({ id: 2n, author: 1, title: "U" }), { id: 2n, title: "U" })
  yield* fails(client.addBook({ id: 2n, author: 1, title: "U" }), "BookPkey")
  yield* gives(Effect.all([client.bump({ n: 4 }), client.moved(), client.clear()]), [[1], [1], undefined])
  yield* fails(client.close(), "ClosedForToday")
})

const options = {
  schemas: ["public"],
  include: [],
  exclude: [],
  relations: undefined,
  stripPrefixes: [],
  configured: true,
  infer: {},
  scalars: scalarsFor([]),
  importExtension: "ts"
}

db.test("describes a query that locks rows, though no other query writes", function* () {
  const text = "select name from author where id = :id for no key update skip locked"
  const { queries } = yield* inspect(options, splitQueries({ path: "q.sql", stem: "q", text }))
  expect(queries[0].columns).toMatchObject([{ name: "name" }])
})

db.test("an error names the file, line and column", function* () {
  for (const [text, message] of [
    [
      "-- 😀\nselect '😀', :a_long_name::int,\n  '😀', nme from author",
      '3:8: column "nme" does not exist. Perhaps you meant'
    ],
    ["select 1;\n-- @name b\nupdate author set name = :n wher id = 1", '3:29: syntax error at or near "wher"'],
    ["insert into author (name) values (:n) returning nope", '1:49: column "nope" does not exist'],
    ["\n selct :a", '2:2: syntax error at or near "selct"'],
    ["select 1 +", "1:11: syntax error at end of input"],
    ["select 'open", "1:8: unterminated quoted string"],
    ["select 1 where :a is null", "1:16: could not determine data type of parameter :a. Cast it, as in :a::text"],
    ["select (array[1])[:i]", '1:20: column "i" does not exist. This is a slice'],
    ["select 1;\nselect 2", "2:1: a query is one statement"],
    ["select :id\u00a0", "1:11: this is not a plain space"],
    ["select $1", "1:8: give $1 a name"],
    ["-- @name a\n-- @name b\nselect 1", "1:4: no statement follows this @name"],
    ["select 1\n-- @name", "2:4: no statement follows this @name"],
    ["-- @name a\nselect 1\n-- @name a\nselect 2", "4:1: the query at q.sql:2:1 is named a too"],
    ["select a.id, b.id from author a, book b", "1:1: several columns are named id"],
    ["-- @one\ndelete from author", "2:1: the query has @one, but it gives no columns"],
    ["call p(:a)", "1:8: CALL can have no parameters"]
  ]) {
    const error = yield* orFailure(() => splitQueries({ path: "q.sql", stem: "q", text })).pipe(
      Effect.flatMap((sources) => inspect(options, sources)),
      Effect.flatMap((findings) => orFailure(() => generate(findings, options, undefined))),
      Effect.flip
    )
    expect(error.message).toContain(`q.sql:${message}`)
  }
})

it("an error leaves out as it was", async () => {
  const contents = () => Fs.readdirSync(files.path("db")).map((name) => [name, files.read(`db/${name}`)])
  const before = contents()
  files.write("sql/added.sql", "select 1")
  files.write("sql/wrong.sql", "select nope")
  const stderr = 'simpycity: sql/wrong.sql:1:8: column "nope" does not exist\n'
  expect(await files.run(["generate"])).toEqual({ code: 2, stdout: "", stderr })
  expect(contents()).toEqual(before)
})
