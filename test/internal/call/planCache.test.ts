import { describe, expect } from "@effect/vitest"
import { Effect, Fiber, Schema, Stream } from "effect"
import { Database, Procedure, Query, Raw } from "simpycity"
import { breaks, fails, gives, plainSql, scratch, uniqueName } from "../../support/database.ts"

const { Array: List, Int, NullOr, String: Text, Struct } = Schema
const db = scratch("create sequence runs")
const guest = db.role()
const one = { maxConnections: 1 }

/** Each test migrates a schema of its own, which `$` stands for. */
const sandbox = Effect.fnUntraced(function* (setup) {
  const schema = uniqueName("s")
  const name = (text) => text.replaceAll("$.", `${schema}.`)
  const migrate = (sql) => db.sql(`set search_path = ${schema}, public; ${name(sql)}`)
  yield* db.sql(`create schema ${schema}`)
  yield* migrate(setup)
  return { name, migrate }
})

/** Often enough for the server to settle on a generic plan. */
const warm = (effect) => Effect.all(Array(7).fill(effect))

describe("after a table changes", () => {
  const setup = `
    create table t (a text, n int, b text);
    insert into t values ('a', 1, 'b');
    create function one() returns t language plpgsql as 'begin return (select t from $.t); end';
    create function many() returns setof t language plpgsql as 'begin return query select * from $.t; end';
    create function nested() returns t[] language plpgsql as 'begin return array(select t from $.t); end';
    create procedure called(out v t) language plpgsql as 'begin v := (select t from $.t); end';`
  const readers = (name, returns) => {
    const first = (effect) => Effect.map(effect, (rows) => rows[0])
    return [
      Procedure.one(name("$.one"), { returns })(),
      first(Procedure.many(name("$.many"), { returns })()),
      first(Stream.runCollect(Procedure.many(name("$.many"), { returns }).stream())),
      first(Procedure.one(name("$.one"), { returns }).batch([{}])),
      first(Procedure.one(name("$.nested"), { returns: List(returns) })()),
      Procedure.one(name("$.called"), { returns })(),
      Query.one(name("$.t"), { returns })(),
      Raw.one(name("select * from $.t"), { returns })(),
      Raw.one(name("update $.t set b = b returning *"), { returns })()
    ]
  }
  const Row = Struct({ a: NullOr(Text), n: Schema.Number, b: Text })

  for (const [what, migration, expected] of [
    ["a column is added", "alter table t add column c int default 5", { a: "a", n: 1, b: "b" }],
    ["a column is retyped", "alter table t alter n type float8 using 1.5", { a: "a", n: 1.5, b: "b" }],
    [
      "a column is dropped and added again",
      "alter table t drop a, add a text default 'new'",
      { a: "new", n: 1, b: "b" }
    ],
    [
      "two columns swap names",
      "alter table t rename a to x; alter table t rename b to a; alter table t rename x to b",
      { a: "b", n: 1, b: "a" }
    ]
  ]) {
    db.test(
      `${what}: the result is right`,
      function* () {
        const { migrate, name } = yield* sandbox(setup)
        const calls = readers(name, Row)
        yield* warm(Effect.all(calls))
        yield* migrate(migration)
        for (const call of calls) yield* gives(call, expected)
      },
      one
    )

    db.test(
      `${what}: in a transaction it is right or a typed error, and the next call is right`,
      function* () {
        const { migrate, name } = yield* sandbox(setup)
        const calls = readers(name, Row).map((call) => Database.transaction(call))
        yield* warm(Effect.all(calls))
        yield* migrate(migration)
        for (const call of calls) {
          yield* Effect.catchTag(gives(call, expected), "ContractError", () => Effect.void)
          yield* gives(call, expected)
        }
      },
      one
    )
  }

  db.test(
    "a column that is needed is dropped: a typed error, until it is back",
    function* () {
      const { migrate, name } = yield* sandbox(setup)
      const calls = readers(name, Row)
      yield* warm(Effect.all(calls))
      yield* migrate("alter table t drop a")
      for (const call of calls) yield* breaks(call, "Signature", /field a/)
      yield* migrate("alter table t add a text")
      for (const call of calls) yield* gives(call, { a: null, n: 1, b: "b" })
    },
    one
  )

  db.test("plain records gain a column that is added", function* () {
    const { migrate, name } = yield* sandbox(setup)
    const calls = [Procedure.one(name("$.one"))(), Query.one(name("$.t"))()]
    yield* warm(Effect.all(calls))
    yield* migrate("alter table t add c int")
    for (const call of calls) yield* gives(call, { a: "a", n: 1, b: "b", c: null })
  })

  for (const migration of ["alter table t add c int", "alter table t drop a, add a text"]) {
    db.test(
      `${migration}: a composite argument still lands in the right columns`,
      function* () {
        const { migrate, name } = yield* sandbox(`
        create table t (a text, b text);
        create function f(v t) returns text language plpgsql as 'begin return v.a || v.b; end';
        create procedure p(v t, out r text) language plpgsql as 'begin r := v.a || v.b; end';`)
        const options = { args: { v: Struct({ a: Text, b: Text }) }, returns: Text }
        const callables = [
          Procedure.one(name("$.f"), options),
          Procedure.one(name("$.p"), options),
          Raw.one(name("select $.f($1)"), options)
        ]
        const calls = Effect.forEach(callables, (callable) => callable({ v: { a: "1", b: "2" } }))
        yield* warm(calls)
        yield* migrate(migration)
        yield* gives(calls, ["12", "12", "12"])
      },
      one
    )
  }
})

describe("after a routine changes", () => {
  db.test(
    "it runs once, as the new routine",
    function* () {
      const body = "language plpgsql as 'begin perform nextval(''public.runs''); return v; end'"
      const { migrate, name } = yield* sandbox(`create function f(v timestamp) returns timestamp ${body}`)
      const f = Procedure.one(name("$.f"), { args: { v: Schema.Date }, returns: Schema.Date })
      const v = new Date("2024-01-01Z")
      yield* warm(f({ v }))
      yield* migrate(
        `drop function f; create function f(v timestamptz) returns timestamptz ${body}; select setval('runs', 100)`
      )
      yield* gives(f({ v }), v)
      yield* gives(db.sql("select last_value::int from runs"), [{ last_value: 101 }])
      yield* migrate("create function f(v text) returns int return 1")
      yield* gives(f({ v }), v)
      yield* migrate("drop function f(text), f(timestamptz)")
      yield* breaks(f({ v }), "Signature", /no such routine/)
    },
    { ...one, startupParameters: { TimeZone: "Asia/Tokyo" } }
  )

  db.test(
    "its parameter's type may be made anew",
    function* () {
      const create = "create type state as enum ('on'); create function f(v state) returns state return v"
      const { migrate, name } = yield* sandbox(create)
      const options = { args: { v: Text }, returns: Text }
      const f = Procedure.one(name("$.f"), options)
      const calls = Effect.all([
        f({ v: "on" }),
        f.batch([{ v: "on" }]),
        Raw.one(name("select $.f($1)"), options)({ v: "on" })
      ])
      yield* warm(calls)
      yield* migrate(`drop type state cascade; ${create}`)
      yield* gives(calls, ["on", ["on"], "on"])
    },
    one
  )

  db.test(
    "a wider parameter is found by the next call",
    function* () {
      const { migrate, name } = yield* sandbox("create function f(v int) returns int return v")
      const calls = [
        Procedure.one(name("$.f"), { args: { v: Int }, returns: Int }),
        Raw.one(name("select $.f($1)"), { args: { v: Int }, returns: Int })
      ]
      for (const f of calls) yield* warm(f({ v: 1 }))
      yield* migrate("drop function f; create function f(v bigint) returns bigint return v")
      for (const f of calls) yield* gives(Effect.andThen(Effect.ignore(f({ v: 2 ** 40 })), f({ v: 2 ** 40 })), 2 ** 40)
    },
    one
  )

  db.test("an error from inside it is not taken for a stale plan", function* () {
    const { name } = yield* sandbox(`create function f(bad bool) returns void language plpgsql as
      'begin perform nextval(''public.runs''); if bad then perform missing(); end if; end'; select setval('runs', 200)`)
    const f = Procedure.void(name("$.f"), { args: { bad: Schema.Boolean } })
    yield* f({ bad: false })
    yield* fails(f({ bad: true }), "PostgresError", { code: "42883" })
    yield* gives(db.sql("select last_value::int from runs"), [{ last_value: 202 }])
  })

  db.test("refresh drops every plan", function* () {
    const { migrate, name } = yield* sandbox("create table t as select 1 as a")
    const read = Query.one(name("$.t"), { returns: Struct({ a: Int, b: Schema.optional(Int) }) })()
    yield* read
    yield* migrate("alter table t add b int default 2")
    yield* gives(read, { a: 1 })
    yield* gives(Effect.andThen(Database.refresh, read), { a: 1, b: 2 })
  })
})

describe("the look-up", () => {
  db.test(
    "sees uncommitted DDL, and recovers from its rollback",
    function* () {
      const f = Procedure.one("fleeting", { returns: Int })()
      const created = Effect.andThen(plainSql("create function fleeting() returns int return 1"), gives(f, 1))
      yield* gives(Effect.flip(Database.transaction(Effect.andThen(created, Effect.fail("undo")))), "undo")
      yield* breaks(f, "Signature", /no such routine/)
    },
    one
  )

  db.test(
    "an unqualified name follows the search_path of each call",
    function* () {
      const tenant = (
        id,
        order
      ) => `create schema ${id}; create type ${id}.state as enum ('on'); create type ${id}.pair as (${order});
      create function ${id}.whose(s ${id}.state, p ${id}.pair) returns text return '${id}' || (p).a;
      create function ${id}.plain(s ${id}.state) returns text return '${id}';`
      yield* db.sql(tenant("north", "a text, b text") + tenant("south", "b text, a text"))
      const whose = Procedure.one("whose", { args: { s: Text, p: Struct({ a: Text }) }, returns: Text })({
        s: "on",
        p: { a: "!" }
      })
      const plain = Procedure.one("plain", { args: { s: Text }, returns: Text })({ s: "on" })
      for (const id of ["north", "south", "north"]) {
        yield* gives(Database.transaction(whose, { settings: { search_path: id } }), `${id}!`)
        yield* gives(Database.transaction(Effect.andThen(plainSql(`set local search_path = ${id}`), plain)), id)
        yield* gives(Effect.andThen(plainSql(`set search_path = ${id}`), whose), `${id}!`)
      }
    },
    one
  )

  db.test("needs no access to the schema of the tables and types behind a routine", function* () {
    yield* db.sql(`create schema private; create type private.state as enum ('on');
      create table private.things (s private.state, more private.state[]);
      create function public.echo(t private.things) returns private.things security definer return t`)
    const Thing = Struct({ s: Text, more: List(Text) })
    const t = { s: "on", more: ["on"] }
    const echo = Procedure.one("public.echo", { args: { t: Thing }, returns: Thing })({ t })
    yield* gives(echo, t)
    yield* gives(Database.transaction(echo, { settings: { role: guest.name } }), t)
    yield* gives(Effect.provide(echo, Database.layerDsn(guest.url)), t)
  })

  for (const [where, each, all] of [
    ["outside transactions", (effect) => effect, (effect) => effect],
    [
      "inside and outside transactions",
      (effect, i) => (i % 2 ? Database.transaction(effect) : effect),
      (effect) => effect
    ],
    ["inside one transaction", (effect) => effect, Database.transaction()]
  ]) {
    db.test(
      `100 first calls at once on a pool of one, ${where}, the first interrupted`,
      function* () {
        const abs = Procedure.one("abs(integer)", { args: { n: Int }, returns: Int })
        const calls = Effect.gen(function* () {
          const [first, ...rest] = yield* Effect.forEach(Array(100).keys(), (n) =>
            Effect.forkChild(each(abs({ n: -n }), n), { startImmediately: true })
          )
          yield* Fiber.interrupt(first)
          return yield* Fiber.joinAll(rest)
        })
        expect(yield* all(calls)).toEqual(Array.from({ length: 99 }, (_, i) => i + 1))
      },
      one
    )
  }
})
