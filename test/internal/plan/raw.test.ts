import { describe, expect } from "@effect/vitest"
import { Effect, Schema, Stream } from "effect"
import { Database, Model, Pg, Procedure, Raw } from "simpycity"
import { breaks, gives, scratch } from "../../support/database.ts"

const { Int, String: Text, NullOr, Struct, optional, Array: List } = Schema

const db = scratch(`
  create domain quantity as int not null check (value >= 0);
  create domain few as quantity check (value < 10);
  create domain moment as timestamptz;
  create domain words as text[];
  create type mood as enum ('ok');
  create domain feeling as mood;
  create type pair as (a quantity, b text);
  create domain couple as pair;
  create table stock (qty quantity, few few, at moment, words words, feeling feeling, couple couple, all_qty quantity[]);
  insert into stock values (3, 4, '2024-01-01 00:00+00', '{a}', 'ok', (1, 'x'), '{5}');

  create type address as (city text, zip text);
  create table author (id int generated always as identity, name text, home address, initial text generated always as (left(name, 1)) stored);
  create function add_author(p_author author) returns author language sql as
    'insert into author (name, home) values (p_author.name, p_author.home) returning *';
  create function ids(p_authors author[]) returns int[] return array(select id from unnest(p_authors));
`)

db.test("reads columns of domain types, from a query and from RETURNING", function* () {
  const at = Pg.Instant.fromDate(new Date("2024-01-01"))
  const row = { qty: 3, few: 4, at, words: ["a"], feeling: "ok", couple: { a: 1, b: "x" }, all_qty: [5] }
  yield* gives(Raw.many("select qty from stock", { returns: Int })(), [3])
  yield* gives(Raw.one("table stock")(), row)
  yield* gives(Stream.runCollect(Raw.many("select * from stock for update").stream({})), [row])
  yield* gives(Raw.one("update stock set qty = $1 returning *", { args: { qty: Int } })({ qty: 3 }), row)
  yield* gives(Raw.one("select $1::quantity, qty from stock", { args: { n: Int } })({ n: 1 }), { quantity: 1, qty: 3 })
  yield* gives(Raw.one("select * from stock where qty = $1", { args: { n: Int } })({ n: 3 }), row)
})

describe("in a database with the implicit casts to text of PostgreSQL 8.2", () => {
  const old = scratch(`
    create function as_text(int) returns text immutable strict return textin(int4out($1));
    create function as_text(oid) returns text immutable strict return textin(oidout($1));
    create cast (int as text) with function as_text(int) as implicit;
    create cast (oid as text) with function as_text(oid) as implicit;
    create domain quantity as int;
    create table stock as select 3::quantity as qty;
  `)

  old.test("a query is described all the same", function* () {
    const stock = Raw.one("select qty from stock where qty = $1::quantity", { args: { n: Int }, returns: Int })
    yield* gives(stock({ n: 3 }), 3)
    yield* breaks(
      Database.verify([stock, Raw.one("select $1::quantity", { args: { n: Int }, returns: List(Int) })]),
      "Signature",
      /^1 .*\n.*does not fit/
    )
  })
})

db.test("reads a column of every built-in type", function* () {
  const types = yield* db.sql(`select format_type(oid, null) as name from pg_type
    where typnamespace = 'pg_catalog'::regnamespace and typtype in ('b', 'r', 'm')`)
  const row = yield* Raw.one(`select ${types.map(({ name }, i) => `null::${name} as c${i}`)}`)()
  expect(Object.values(row)).toEqual(types.map(() => null))
  const odd = Raw.one(`select pg_sleep(0) as nothing, row(1, 'a') as anonymous, array[row(2)] as list, 'x' as x,
    null as r, 'a'::"char" as q, '1 2'::int2vector as d, 'pg_class'::regclass as "?"`)
  const expected = {
    nothing: undefined,
    anonymous: "(1,a)",
    list: ["(2)"],
    x: "x",
    r: null,
    q: "a",
    d: "1 2",
    "?": "pg_class"
  }
  yield* gives(odd(), expected)
  yield* gives(Raw.many("select from stock")(), [{}])
})

db.test("a parameter may repeat, beside % and quotes of every kind", function* () {
  const sql = `select format('%s%%', $1::int % 4) || $2 || '%s' || $$'"%I$$ || $2 || E'\\\\' where $2 like '_%' and $1 > 0`
  const text = Raw.one(sql, { args: { n: Int, s: Text }, returns: Text })
  yield* gives(text({ n: 7, s: "x" }), `3%x%s'"%Ix\\`)
})

db.test("is looked up in a read-only transaction, and leaves no prepared statement of its own", function* () {
  const names = Raw.many("select name from pg_prepared_statements where from_sql", { returns: Text })
  yield* gives(
    Database.transaction(Effect.andThen(Raw.one("select few from stock")(), names()), { readOnly: true }),
    []
  )
})

db.test(
  "a struct stands for a composite argument: it takes a model or an object, and may leave columns out",
  function* () {
    class Address extends Model.Class<Address>("Address")({ city: Text, zip: NullOr(Text) }) {}
    class Author extends Model.Class<Author>("Author")({ id: Int, name: Text, home: Address, initial: Text }) {}
    const Input = Struct({ ...Author.fields, home: Struct(Address.fields), id: optional(Int), initial: optional(Text) })
    const plain = { name: "Ada", home: { city: "London", zip: null } }
    const options = { args: { author: Input }, returns: Author }
    const ada = yield* Procedure.one("add_author", options)({ author: plain })
    expect(ada).toStrictEqual(new Author({ id: 1, name: "Ada", home: new Address(plain.home), initial: "A" }))
    yield* gives(Raw.one("select * from add_author($1)", options)({ author: ada }), ada.with({ id: 2 }))
    const ids = Procedure.one("ids", { args: { authors: List(Input) }, returns: List(NullOr(Int)) })
    yield* gives(ids({ authors: [ada, plain] }), [1, null])
  }
)
