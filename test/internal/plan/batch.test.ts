import { expect } from "@effect/vitest"
import { Effect, Option, Schema } from "effect"
import { Database, Exceptable, Procedure } from "simpycity"
import { breaks, fails, gives, scratch } from "../../support/database.ts"

const { Array: List, Int, NullOr, String: Text, Struct, optional } = Schema
class Negative extends Exceptable.Class<Negative>()("Negative") {}

const db = scratch(`
  create type pair as (a int, b text);
  create function pick(k int) returns pair return case k when 1 then row(1, null)::pair when 2 then row(null, null)::pair end;
  create function downto(n int) returns setof int language sql stable as 'select i from generate_series(1, n) i order by i desc';
  create function pairs(n int) returns setof pair language sql stable as 'select i, i::text from generate_series(1, n) i';
  create function label(prefix text default 'no.', n int default 1) returns text return prefix || n;
  create domain size as int not null;
  create function sized(n size default 7) returns int return n;
  create function how_many(variadic xs int[]) returns int return cardinality(xs);
  create function boxed(b box, bytes bytea, j jsonb) returns text return concat(b, length(bytes), j);
  create function same(v anyelement) returns anyelement language sql as 'select v';
  create function open_nums(n int) returns refcursor language plpgsql as
    $$ declare c refcursor; begin open c for select generate_series(1, n) v; return c; end $$;
  create sequence s;
  create function next_scalar() returns int return nextval('s');
  create function next_set() returns setof pair language sql as $$ select nextval('s')::int, '' $$;
  create function next_record() returns setof record language sql as $$ select nextval('s')::int $$;
  create table log (n int, at serial);
  create function logged(n int) returns int language plpgsql as $$ begin
    if n < 0 then raise exception 'Negative::%', n; end if;
    insert into log values (n);
    return nullif(n, 0);
  end $$;
  create procedure act() language sql as '';
`)

const each = (key, ...values) => values.map((value) => ({ [key]: value }))

db.test("gives one result for each call, in order, by the constructor", function* () {
  const Pair = Struct({ a: NullOr(Int) })
  const pick = Procedure.option("pick", { args: { k: Int }, returns: Pair })
  yield* gives(pick.batch(each("k", 2, 0, 1, 1)), [
    Option.some({ a: null }),
    Option.none(),
    Option.some({ a: 1 }),
    Option.some({ a: 1 })
  ])
  yield* gives(pick.batch([]), [])
  yield* gives(Procedure.many("downto", { args: { n: Int }, returns: Int }).batch(each("n", 3, 0, 2)), [
    [3, 2, 1],
    [],
    [2, 1]
  ])
  yield* gives(Procedure.many("pairs", { args: { n: Int }, returns: Pair }).batch(each("n", 0, 2)), [
    [],
    [{ a: 1 }, { a: 2 }]
  ])
  yield* gives(Procedure.void("downto", { args: { n: Int } }).batch(each("n", 0, 2)), [undefined, undefined])
  yield* breaks(Procedure.one("downto", { args: { n: Int } }).batch(each("n", 1, 2)), "TooManyRows", /call 2/)
})

db.test("keeps the order of the calls when the planner makes a join of them", function* () {
  yield* db.sql(`create table squares as select n, n * n as square from generate_series(1, 2000) n; analyze squares;
    create function square_of(k int) returns setof int language sql stable as 'select square from squares where n = k'`)
  const squareOf = Procedure.one("square_of", { args: { k: Int }, returns: Int })
  const keys = Array.from({ length: 3000 }, (_, i) => 1 + ((i * 7919) % 2000))
  yield* gives(
    squareOf.batch(each("k", ...keys)),
    keys.map((k) => k * k)
  )
  yield* fails(squareOf.batch(each("k", 1, 0)), "RowNotFound")
})

db.test("lets each call leave out its own defaults", function* () {
  const label = Procedure.one("label", {
    args: { prefix: optional(NullOr(Text)), n: optional(Int) },
    returns: NullOr(Text)
  })
  yield* gives(label.batch([{ n: 4 }, {}, { prefix: null }, { prefix: "x", n: 2 }, { n: 5 }]), [
    "no.4",
    "no.1",
    null,
    "x2",
    "no.5"
  ])
})

db.test("leaves out an argument whose domain refuses NULL", function* () {
  const sized = Procedure.one("sized", { args: { n: optional(Int) }, returns: Int })
  yield* gives(sized.batch([{}, { n: 1 }, {}]), [7, 1, 7])
  yield* gives(sized.batch([{}, {}]), [7, 7])
})

db.test("takes every kind of argument and routine", function* () {
  yield* gives(
    Procedure.one("how_many", { args: { xs: List(Int) }, returns: Int }).batch(each("xs", [1, 2], [], [3])),
    [2, 0, 1]
  )
  const boxed = Procedure.one("boxed", { args: { b: Text, bytes: Schema.Uint8Array, j: Schema.Json }, returns: Text })
  const call = { b: "(1,1),(0,0)", bytes: new Uint8Array(2), j: ["a"] }
  yield* gives(boxed.batch([call, call]), Array(2).fill('(1,1),(0,0)2["a"]'))
  yield* gives(Procedure.one("same", { args: { v: Text }, returns: Text }).batch(each("v", "NULL", "")), ["NULL", ""])
  yield* gives(Procedure.many("open_nums", { args: { n: Int }, returns: Int }).batch(each("n", 2, 0, 1)), [
    [1, 2],
    [],
    [1]
  ])
  yield* breaks(Procedure.void("act").batch([{}]), "Signature", /procedure/)
})

db.test("runs a function with no arguments once for each call", function* () {
  const returns = Struct({ a: Int })
  yield* gives(Procedure.one("next_scalar", { returns: Int }).batch([{}, {}]), [1, 2])
  yield* gives(Procedure.one("next_set", { returns }).batch([{}, {}]), [{ a: 3 }, { a: 4 }])
  yield* gives(Procedure.one("next_record", { returns }).batch([{}, {}]), [{ a: 5 }, { a: 6 }])
})

db.test("makes all the calls or none", function* () {
  const logged = Procedure.one("logged", { args: { n: Int }, returns: Int, errors: [Negative] })
  yield* fails(logged.batch(each("n", 1, -2)), "Negative", { message: "-2" })
  yield* fails(logged.batch(each("n", 1, 0)), "RowNotFound")
  yield* breaks(logged.batch(each("n", 1, 2 ** 40)), "Arguments", /\[1\].n/)
  yield* Database.transaction(
    Effect.andThen(Effect.flip(logged.batch(each("n", 1, 0))), logged.batch(each("n", 9, 7, 8)))
  )
  expect((yield* db.sql("select n from log order by at")).map(({ n }) => n)).toEqual([9, 7, 8])
})
