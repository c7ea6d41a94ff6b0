import { expect, it } from "@effect/vitest"
import { Option, Redacted, Schema } from "effect"
import { Database, Model, Pg, Procedure, Raw } from "simpycity"
import { breaks, gives, scratch } from "../../support/database.ts"

const { Int, String: Text, NullOr, Struct, optional, Array: List, BigInt: Big } = Schema

class Book extends Model.Class<Book>("Book")({ id: Big, authorId: Int, price: Text, added: Pg.Instant }) {}
class Author extends Model.Class<Author>("Author")({ name: Text, books: Pg.JsonOf(List(Book)) }) {}

const Everything = Struct({
  big: Big,
  exactDecimal: Schema.BigDecimal,
  float: Schema.Number,
  notANumber: Schema.Number,
  flag: Schema.Boolean,
  bytes: Schema.Uint8Array,
  at: Pg.Instant,
  ancient: Pg.Instant,
  never: Pg.Instant,
  local: Schema.Date,
  utc: Schema.DateTimeUtc,
  day: Text,
  span: Pg.Interval,
  during: Pg.Range(Pg.Instant),
  gaps: List(Pg.Range(Big)),
  grid: List(List(NullOr(Big))),
  inner: Struct({ wordCount: Big }),
  doc: Schema.Json,
  rawDoc: Pg.JsonText,
  note: Text,
  nothing: NullOr(Big)
})

const db = scratch(String.raw`
  create table book (id bigint, author_id int, title text, price numeric, added timestamptz);
  insert into book values (9007199254740993, 1, 'T', 0.10, '2024-03-05 10:00:00.123456+00');
  create function books_json() returns jsonb language sql stable as 'select jsonb_agg(b) from book b';
  create function authors() returns table (name text, books json) language sql as $$ select 'A', json_agg(b) from book b $$;
  create procedure load(out books jsonb) language sql as 'select books_json()';
  create type counts as (word_count bigint);
  create type animal as (legs bigint);
  create type dog as (base_ animal, pet_name text);
  create table everything as select -9223372036854775807 as big, 12345678901234567890.1234567890 as exact_decimal,
    1e300::float8 as float, 'NaN'::float8 as not_a_number, true as flag, '\x005c41ff'::bytea as bytes,
    timestamptz '2024-03-05 10:00:00.000001+00' as at, timestamptz '0044-03-15 12:00+00 BC' as ancient,
    timestamptz 'infinity' as never, timestamp '2024-03-10 02:30' as local, timestamptz '2024-01-01 00:00+00' as utc,
    date '2024-02-29' as day, interval '1 year -2 days 3.000004 s' as span,
    tstzrange('2024-01-01 00:00:00.5+00', null) as during, '{[1,9007199254740993)}'::int8multirange as gaps,
    '{{1,null},{3,9007199254740993}}'::int8[] as grid, row(5)::counts as "inner", '{"snake_key": [1]}'::jsonb as doc,
    '{"n": 0.12345678901234567890123}'::jsonb as raw_doc, e'a"\\\n😀' as note, null::int8 as nothing;
`)

const book = new Book({
  id: 9007199254740993n,
  authorId: 1,
  price: "0.10",
  added: Option.getOrThrow(Pg.Instant.fromString("2024-03-05T10:00:00.123456Z"))
})
const read = (json, schema) =>
  Raw.one("select $1::json", { args: { json: Text }, returns: Pg.JsonOf(schema) })({ json })

db.test("reads aggregated rows as clean models, from a function, a field and a procedure", function* () {
  const books = yield* Procedure.one("books_json", { returns: Pg.JsonOf(List(Book)) })()
  expect(books).toStrictEqual([book])
  expect(Model.isDirty(books[0])).toBe(false)
  yield* gives(Procedure.many("authors", { returns: Author })(), [new Author({ name: "A", books: [book] })])
  yield* gives(Procedure.one("load", { returns: Struct({ books: Pg.JsonOf(List(Book)) }) })(), { books: [book] })
})

db.test("gives what the row itself gives, for every kind of value and under other settings", function* () {
  const row = yield* Raw.one("table everything", { returns: Everything })()
  const settings = { TimeZone: "Asia/Kathmandu", bytea_output: "escape", IntervalStyle: "iso_8601" }
  for (const build of ["to_json", "to_jsonb"]) {
    const asJson = Raw.one(`select ${build}(e) from everything e`, { returns: Pg.JsonOf(Everything) })
    yield* gives(asJson(), row)
    yield* gives(Database.transaction(asJson(), { settings }), row)
  }
})

db.test("as an argument, it is what jsonb_populate_record reads", function* () {
  const { gaps: _, ...fields } = Everything.fields
  const row = yield* Raw.one("table everything", { returns: Struct(fields) })()
  const populate = Raw.one("select * from jsonb_populate_record(null::everything, $1)", {
    args: { row: Pg.JsonOf(Struct(fields)) },
    returns: Struct(fields)
  })
  yield* gives(populate({ row }), row)
  yield* breaks(populate({ row: { ...row, rawDoc: '1, "flag": false' } }), "Arguments", /row.rawDoc/)
})

db.test("reads maps, tuples, unions, parents, recursion and transformations", function* () {
  yield* gives(read('{"a_b": 9007199254740993}', Schema.Record(Text, Big)), { a_b: 9007199254740993n })
  yield* gives(read('[1, "x", 2, true]', Schema.TupleWithRest(Schema.Tuple([Big, Text]), [Int, Schema.Boolean])), [
    1n,
    "x",
    2,
    true
  ])
  const Event = Schema.Union([
    Struct({ kind: Schema.Literal("a"), userId: Big }),
    Struct({ kind: Schema.Literal("b") })
  ])
  yield* gives(read('[{"kind": "b"}, {"user_id": 1, "kind": "a"}]', List(Event)), [
    { kind: "b" },
    { kind: "a", userId: 1n }
  ])
  const dog = Raw.one("select to_jsonb(row(row(4), 'Rex')::dog)", {
    returns: Pg.JsonOf(Struct({ legs: Big, petName: Text }))
  })
  yield* gives(dog(), { legs: 4n, petName: "Rex" })
  const Tree = Struct({ nodeId: Big, children: List(Schema.suspend(() => Tree)) })
  yield* gives(read('{"node_id": 1, "children": [{"node_id": 2, "children": []}]}', Tree), {
    nodeId: 1n,
    children: [{ nodeId: 2n, children: [] }]
  })
  const Mixed = Struct({
    a: Schema.OptionFromNullOr(Big),
    b: Schema.DateFromString,
    c: Schema.Redacted(Text),
    d: optional(Int)
  })
  const mixed = yield* read('{"a": null, "b": "2024-03-10T02:30:00", "c": "s"}', Mixed)
  expect({ ...mixed, c: Redacted.value(mixed.c) }).toStrictEqual({
    a: Option.none(),
    b: new Date("2024-03-10T02:30Z"),
    c: "s"
  })
  expect(Object.keys(yield* read('{"__proto__": 1}', Schema.Record(Text, Int)))).toEqual(["__proto__"])
})

db.test("each value of a union is read and written by its own member", function* () {
  const Answer = Schema.Union([
    Struct({ isOk: Schema.Literal(true), data: Book }),
    Struct({ isOk: Schema.Literal(false), data: Text }),
    Struct({ data: Pg.Instant }),
    List(Schema.Union([Text, Big]))
  ])
  const answers = [{ isOk: true, data: book }, { isOk: false, data: "no" }, { data: book.added }, [book.id, "1"]]
  const built = Raw.one(
    `select jsonb_build_array(jsonb_build_object('is_ok', true, 'data', b), '{"is_ok": false, "data": "no"}'::jsonb,
      jsonb_build_object('data', added), jsonb_build_array(id, '1')) from book b`,
    { returns: Pg.JsonOf(List(Answer)) }
  )
  yield* gives(built(), answers)
  const sent = Raw.one("select concat($1::jsonb #> '{0,data,author_id}', ' ', $1::jsonb -> 3)", {
    args: { answers: Pg.JsonOf(List(Answer)) },
    returns: Text
  })
  yield* gives(sent({ answers }), '1 [9007199254740993, "1"]')
  yield* breaks(
    read('{"is_ok": true, "data": {}}', Schema.Union(Answer.members.slice(0, 2))),
    "Result",
    /data: .*no key/
  )
  yield* breaks(read("9007199254740993", Schema.Union([Schema.Number, List(Int)])), "Result", /no member/)

  const Expression = Schema.suspend(() => Operation)
  const operation = (op) => Struct({ operand: NullOr(Expression), op: Schema.Literal(op) })
  const Operation = Schema.Union([operation("a"), operation("b")])
  const deep = `${'{"op": "b", "operand":'.repeat(60)} null ${"}".repeat(60)}`
  yield* gives(read(deep, Operation), JSON.parse(deep))
})

db.test("a value that would change fails, with its place", function* () {
  yield* breaks(
    read('[{"user_id": 9007199254740993}]', List(Struct({ userId: Schema.Number }))),
    "Result",
    /\[0\].user_id: .*Schema.BigInt/
  )
  yield* breaks(read("1.5", Big), "Result", /not an integer/)
  yield* breaks(read('""', Schema.Number), "Result", /Schema.Number does not fit this JSON string/)
  yield* breaks(read('"soon"', Pg.Instant), "Result", /Pg.Instant does not fit/)
  yield* breaks(read('"é"', Schema.Uint8Array), "Result", /Uint8Array does not fit/)
  yield* breaks(read("{}", Text), "Result", /does not fit this JSON object/)
  yield* breaks(
    read('{"user_idd": null}', Struct({ userId: NullOr(Int) })),
    "Result",
    /no key for the field userId. Did you mean user_idd/
  )
  yield* breaks(read('{"id": null}', Struct({ id: Int })), "Result", /Schema.NullOr/)
  yield* breaks(Raw.one("select 'a'", { returns: Pg.JsonOf(Text) })(), "Signature", /Pg.JsonOf does not fit text/)
})

db.test("the NULL of an empty aggregate is nothing found, or null", function* () {
  const none = "select jsonb_agg(b) from book b where false"
  yield* gives(Raw.option(none, { returns: Pg.JsonOf(List(Book)) })(), Option.none())
  yield* gives(Raw.one(none, { returns: NullOr(Pg.JsonOf(List(Book))) })(), null)
  yield* gives(Raw.one(none, { returns: Pg.JsonOf(NullOr(List(Book))) })(), null)
})

it("changes nothing of a schema's own JSON form", () => {
  const json = Schema.encodeSync(Schema.toCodecJson(Author))(new Author({ name: "A", books: [book] }))
  expect(json).toEqual({
    name: "A",
    books: [{ id: "9007199254740993", authorId: 1, price: "0.10", added: "2024-03-05T10:00:00.123456Z" }]
  })
})
