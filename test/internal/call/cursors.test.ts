import { expect, it } from "@effect/vitest"
import { Effect, Option, Schema, Stream } from "effect"
import { Database, Procedure, Raw } from "simpycity"
import { breaks, gives, plainSql, scratch } from "../../support/database.ts"
import { proxyTo } from "../../support/proxy.ts"

const { Int, String: Text, NullOr, Struct, Array: List } = Schema

const outputs = "out total int, out names refcursor, out books refcursor"
const body = `language plpgsql as $$ begin
  total := n;
  if n is null then return; end if;
  open names for select name from author where id <= n order by id;
  if n > 0 then open books for table book; end if;
end $$`

const db = scratch(`
  create table author as select 1 as id, 'A' as name union all select 2, 'B';
  create table book as select 9007199254740993 as book_id, 'T' as title;
  create function overview(n int, ${outputs}) ${body};
  create procedure overview_step(n int, ${outputs}) ${body};
  create function overviews() returns table (total int, names refcursor, books refcursor) language sql as
    'select o.* from generate_series(1, 2) n, overview(n) o';
  create function only_names(out names refcursor) language sql as 'select names from overview(2)';
  create function twice(out a refcursor, out b refcursor) language sql as 'select c, c from only_names() c';
  create procedure named(inout p_rows refcursor, out total int) language plpgsql as
    $$ begin total := 1; open p_rows for select title from book; end $$;
`)

const Book = Struct({ bookId: Schema.BigInt, title: Text })
const Overview = Struct({ total: Int, names: List(Text), books: NullOr(List(Book)) })
const options = { args: { n: NullOr(Int) }, returns: Overview }
const books = [{ bookId: 9007199254740993n, title: "T" }]
const [none, one, two] = [
  { total: 0, names: [], books: null },
  { total: 1, names: ["A"], books },
  { total: 2, names: ["A", "B"], books }
]
const openCursors = plainSql("select name from pg_cursors where name <> ''")

for (const [source, text] of [
  [Procedure, "overview"],
  [Procedure, "overview_step"],
  [Raw, "select * from overview($1)"]
]) {
  db.test(`${text} gives each cursor's rows to its array, and closes it`, function* () {
    const overview = source.one(text, options)
    yield* gives(overview({ n: 2 }), two)
    yield* gives(overview({ n: 0 }), none)
    yield* gives(Database.transaction(Effect.all([overview({ n: 1 }), openCursors])), [one, []])
    yield* gives(source.option(text, options)({ n: null }), Option.none())
    yield* gives(Stream.runCollect(source.many(text, options).stream({ n: 2 })), [two])
    yield* Database.verify([overview])
  })

  db.test(`${text} gives a cursor's name to a String, and leaves it open`, function* () {
    const overview = source.one(text, { ...options, returns: Struct({ names: Text, books: List(Book) }) })
    const fetched = Effect.flatMap(overview({ n: 1 }), ({ names }) => plainSql(`fetch all from "${names}"`))
    yield* gives(Database.transaction(fetched), [{ name: "A" }])
  })

  db.test(`${text} names the cursor whose rows do not fit`, function* () {
    const reading = (fields, n) => source.one(text, { ...options, returns: Struct(fields) })({ n })
    yield* breaks(
      reading({ books: List(Struct({ isbn: Text })) }, 1),
      "Signature",
      /books.*no column for the field isbn/
    )
    yield* breaks(reading({ books: List(Struct({ bookId: Int })) }, 1), "Result", /books\[0\].book_id.*too large/)
    yield* breaks(reading({ total: Int, books: List(Book) }, 0), "Result", /books.*NULL/)
  })
}

db.test("each row of a set, a stream or a batch has its own cursors", function* () {
  const overviews = Procedure.many("overviews", { returns: Overview })
  yield* gives(overviews(), [one, two])
  yield* gives(Stream.runCollect(overviews.stream({}, { batchSize: 1 })), [one, two])
  yield* gives(Procedure.one("overview", options).batch([{ n: 2 }, { n: 0 }, { n: 1 }]), [two, none, one])
})

db.test("a lone cursor gives its rows, or one field of them", function* () {
  yield* gives(Procedure.many("only_names", { returns: Text })(), ["A", "B"])
  yield* gives(Procedure.one("only_names", { returns: Struct({ names: List(Text) }) })(), { names: ["A", "B"] })
})

db.test("two outputs may name one cursor", function* () {
  const twice = Procedure.one("twice", { returns: Struct({ a: List(Text), b: List(Struct({ name: Text })) }) })
  yield* gives(twice(), { a: ["A", "B"], b: [{ name: "A" }, { name: "B" }] })
})

db.test("an INOUT cursor takes a name or null", function* () {
  const named = Procedure.one("named", {
    args: { rows: NullOr(Text) },
    returns: Struct({ rows: List(Text), total: Int })
  })
  for (const rows of ['my "rows"', null]) yield* gives(named({ rows }), { rows: ["T"], total: 1 })
})

it.live("all the cursors of a call are read in one round trip", () =>
  Effect.gen(function* () {
    const { record, url } = yield* proxyTo(db.url)
    const overviews = Procedure.many("overviews", { returns: Overview })()
    const { trips } = yield* Effect.provide(Effect.andThen(overviews, record(overviews)), Database.layerDsn(url))
    expect(trips.map((trip) => trip.filter((sql) => sql.startsWith("fetch")).length)).toEqual([0, 4, 0])
  })
)
