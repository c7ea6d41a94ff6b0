import { describe, expect, it } from "@effect/vitest"
import { PgClient } from "@effect/sql-pg"
import { Cause, Effect, Exit, Fiber, Layer, Logger, Option, Redacted, Schema } from "effect"
import { SqlClient } from "effect/sql"
import { TestClock } from "effect/testing"
import { Database, Exceptable, Mock, Model, Procedure } from "simpycity"
import { Embedded } from "simpycity/embedded"
import { fails, gives, plainSql, scratch, until } from "../../support/database.ts"
import { poolerFor } from "../../support/pooler.ts"
import { proxyTo } from "../../support/proxy.ts"
import { optionalTools } from "../../support/tools.ts"

const { Array: List, Int, NullOr, String: Text, Struct, optional } = Schema
class Negative extends Exceptable.Class<Negative>()("Negative") {}
class Pair extends Model.Class<Pair>("Pair")({ a: NullOr(Int), b: NullOr(Text) }) {}

const schema = `
  create type pair as (a int, b text);
  create type mood as enum ('ok', 'sad');
  create domain code as varchar(3) not null;
  create table notes (n int);
  create function twice(n int) returns int language plpgsql stable as $$ begin
    if n < 0 then raise exception 'Negative::%', n; end if;
    return n * 2;
  end $$;
  create function positive(n int) returns int immutable return nullif(n, 0);
  create function pick(k int) returns pair stable
    return case k when 1 then row(1, null)::pair when 2 then row(null, null)::pair end;
  create function downto(n int) returns setof int language sql stable
    as 'select nullif(i, 2) from generate_series(1, n) i order by i desc';
  create function pairs(n int) returns setof pair language sql stable as 'select i, i::text from generate_series(1, n) i';
  create function listed() returns table (a int, b text) language sql stable as $$ values (2, 'b'), (1, 'a') $$;
  create function bare(n int) returns setof record language sql stable as 'select n, n::text';
  create function split(n int, out a int, out b text) language sql stable as 'select n, nullif(n, 0)::text';
  create function label(prefix text default 'no.', n int default 1, c code default 'abc') returns text stable
    return prefix || n || c;
  create function total(variadic xs int[]) returns text stable return xs::text;
  create function echo(p pair, ps pair[], m mood, bytes bytea, j jsonb, b box, t text) returns text stable
    return concat_ws('|', p, ps, m, bytes, j, b, t);
  create function same(v anyelement) returns anyelement language sql immutable as 'select v';
  create function check_sign(n int) returns void language plpgsql stable as 'begin perform twice(n); end';
  create function open_nums(n int) returns refcursor language plpgsql stable as
    $$ declare c refcursor; begin open c for select generate_series(1, n) v; return c; end $$;
  create function note(n int) returns int language sql as 'insert into notes values (n) returning n';
  create function noted(n int) returns int stable return (select count(*) from notes where notes.n = noted.n);
  create function who(n int) returns text stable return n || coalesce(current_setting('app.user', true), '');
  create function nap(seconds float8) returns float8 language plpgsql stable as
    'begin perform pg_sleep(seconds); return seconds; end';
  create function chatty(n int) returns int language plpgsql stable as
    $$ begin if n > 0 then raise warning 'heard %', n; end if; return n; end $$;
  create function check_token(token text) returns int language plpgsql stable as
    $$ begin if token like 'bad%' then raise exception 'refused %', token; end if; return length(token); end $$;
  create function statement_of(n int) returns text stable return current_query();
  create function started() returns text stable return extract(epoch from now());
  create function stamp(n int) returns text stable return concat_ws('|', n, pg_backend_pid(), statement_timestamp());
  create function padding(n int) returns text immutable return repeat('x', n);`

const db = scratch(schema)

const n = { n: Int }
const twice = Procedure.one("twice", { args: n, returns: Int, errors: [Negative] })
const note = Procedure.one("note", { args: n, returns: Int })
const noted = Procedure.one("noted", { args: n, returns: Int })
const who = Procedure.one("who", { args: n, returns: Text })
const nap = Procedure.one("nap", { args: { seconds: Schema.Number }, returns: Schema.Number })

const each = (key, ...values) => values.map((value) => ({ [key]: value }))
const atOnce = (effects) => Effect.all(effects, { concurrency: "unbounded" })
const callAll = (callable, calls) => atOnce(calls.map((args) => callable(args)))
const summary = (effect) =>
  Effect.match(effect, { onSuccess: (value) => value, onFailure: ({ _tag, message }) => `${_tag}: ${message}` })
const summaries = (callable, calls) => atOnce(calls.map((args) => summary(callable(args))))

const sleepers = db.sql("select from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'")
const sleeping = (count) => until(sleepers, ({ length }) => length === count)

/** The body gets `trips`, which runs an effect twice and gives the second run's result and the calls in each round trip. */
const counted = (title, body, options?) =>
  it.live(title, () =>
    Effect.gen(function* () {
      const { record, url } = yield* proxyTo(db.url)
      const callsIn = (trip) => trip.flatMap((sql) => /"(\w+)"\(/.exec(sql)?.[1] ?? [])
      const trips = (effect) =>
        Effect.map(Effect.andThen(effect, record(effect)), ({ result, trips }) => [result, trips.map(callsIn)])
      const layer = Database.layerDsn(url, { gather: true, maxConnections: 1, ...options })
      yield* Effect.provide(
        Effect.gen(() => body(trips)),
        layer
      )
    })
  )

const test = (title, body, options?) => db.test(title, body, { gather: true, ...options })

const everything = {
  p: Pair,
  ps: List(Pair),
  m: Text,
  bytes: Schema.Uint8Array,
  j: Schema.Json,
  b: Text,
  t: NullOr(Text)
}
const echoed = (t) => {
  const p = new Pair({ a: null, b: t })
  return { p, ps: t ? [p, p] : [], m: "ok", bytes: new Uint8Array([0, 92]), j: { t }, b: "(1,1),(0,0)", t }
}

/** Calls that the server answers, whether or not their results are then acceptable. */
const shapes = {
  "a scalar or NULL by one": [Procedure.one("positive", { args: n, returns: Int }), each("n", 1, 0, 1)],
  "the same by option": [Procedure.option("positive", { args: n, returns: Int }), each("n", 0, 3)],
  "the same where NULL is a value": [Procedure.one("positive", { args: n, returns: NullOr(Int) }), each("n", 0, 3)],
  "the same by many": [Procedure.many("positive", { args: n, returns: Int }), each("n", 0, 3)],
  "a result that fails its schema": [
    Procedure.one("positive", { args: n, returns: Schema.Literal(1) }),
    each("n", 1, 2)
  ],
  "composites, NULL and of NULLs": [Procedure.option("pick", { args: { k: Int }, returns: Pair }), each("k", 0, 1, 2)],
  "sets, in order": [Procedure.many("downto", { args: n, returns: NullOr(Int) }), each("n", 3, 0, 1, 3)],
  "a NULL in a set": [Procedure.many("downto", { args: n, returns: Int }), each("n", 3, 1)],
  "no row, one and too many": [Procedure.one("pairs", { args: n, returns: Pair }), each("n", 0, 1, 2)],
  "rows with no schema": [Procedure.many("pairs", { args: n }), each("n", 2, 0)],
  "a table with no arguments": [Procedure.many("listed", { returns: Pair }), [{}, {}, {}]],
  "bare records": [Procedure.one("bare", { args: n, returns: Struct({ a: Int, b: Text }) }), each("n", 1, 2)],
  "OUT parameters": [Procedure.one("split", { args: n, returns: Pair }), each("n", 0, 1)],
  void: [Procedure.void("check_sign", { args: n }), each("n", 1, 2)],
  "an ignored set": [Procedure.void("pairs", { args: n }), each("n", 0, 2)],
  defaults: [
    Procedure.one("label", {
      args: { prefix: optional(NullOr(Text)), n: optional(Int), c: optional(Text) },
      returns: NullOr(Text)
    }),
    [{ n: 4 }, {}, { prefix: null }, { prefix: "x", c: "y" }, { n: 5 }]
  ],
  variadic: [
    Procedure.one("total", { args: { xs: NullOr(List(NullOr(Int))) }, returns: NullOr(Text) }),
    each("xs", [1, null], [], null, [3])
  ],
  "awkward arguments": [
    Procedure.one("echo", { args: everything, returns: Text }),
    ['"{a,b}"\\', "NULL", "", null, " é😀\n"].map(echoed)
  ],
  polymorphic: [Procedure.one("same", { args: { v: Text }, returns: Text }), each("v", "NULL", "")]
}

describe("each caller gets what it would have got alone, from one statement", () => {
  for (const [title, [callable, calls]] of Object.entries(shapes)) {
    counted(title, function* (trips) {
      const alone = yield* Effect.forEach(calls, (args) => summary(callable(args)))
      for (const place of [(effect) => effect, Database.transaction]) {
        const [results, statements] = yield* trips(place(summaries(callable, calls)))
        expect([results, statements.flat().length]).toStrictEqual([alone, 1])
      }
    })
  }
})

describe("one caller's failure is not another's", () => {
  const label = Procedure.one("label", { args: { c: Text }, returns: Text })
  const checkSign = Procedure.void("check_sign", { args: n, errors: [Negative] })
  const cases = [
    [twice, each("n", 1, -2, 3, -4), [2, "Negative: -2", 6, "Negative: -4"]],
    [checkSign, each("n", -1, 1), ["Negative: -1", undefined]],
    [label, each("c", "long", "ok"), [expect.stringMatching(/^PostgresError: value too long/), "no.1ok"]],
    [twice, each("n", 2 ** 40, 1, 2), [expect.stringMatching(/^ContractError: twice: argument n/), 2, 4]]
  ]

  test("whether the function, the server or the encoder refuses it", function* () {
    for (const [callable, calls, expected] of [...cases, ...cases]) yield* gives(summaries(callable, calls), expected)
  })

  test("in a transaction, which the failure then aborts as ever", function* () {
    yield* twice({ n: 0 })
    for (const transaction of [Database.transaction, (yield* SqlClient.SqlClient).withTransaction]) {
      const [callable, calls, expected] = cases[0]
      const body = Effect.all([
        note({ n: 10 }),
        gives(summaries(callable, calls), expected),
        fails(twice({ n: 1 }), "PostgresError", { code: "25P02" })
      ])
      expect((yield* Effect.flip(transaction(body)))._tag).toMatch(/PostgresError|SqlError/)
    }
    yield* gives(noted({ n: 10 }), 0)
  })

  test("in a savepoint, which is all that it aborts", function* () {
    const failing = Database.transaction(Effect.andThen(note({ n: 11 }), callAll(twice, each("n", 1, -2))))
    yield* Database.transaction(Effect.all([twice({ n: 0 }), fails(failing, "Negative"), note({ n: 12 })]))
    yield* gives(callAll(noted, each("n", 11, 12)), [0, 1])
  })

  test(
    "when its row is too large for the connection",
    function* () {
      const padding = Procedure.one("padding", { args: n, returns: Text })
      yield* padding({ n: 0 })
      yield* gives(summaries(padding, each("n", 1, 200_000, 2)), ["x", expect.stringMatching(/larger than/), "xx"])
    },
    { maxMessageSize: 100_000 }
  )

  test("when together they exceed statement_timeout", function* () {
    yield* nap({ seconds: 0 })
    const naps = callAll(nap, each("seconds", ...Array(12).fill(0.1)))
    yield* gives(Database.withSettings(naps, { statement_timeout: 1000 }), Array(12).fill(0.1))
  })

  test("but a setting that fails is everyone's", function* () {
    const refused = Database.withSettings(summaries(who, each("n", 1, 2)), { work_mem: "much" })
    const expected = Array(2).fill(expect.stringMatching(/^PostgresError: .*work_mem/))
    yield* who({ n: 0 })
    yield* gives(refused, expected)
    yield* fails(Database.transaction(gives(refused, expected)), "PostgresError")
  })
})

describe("interruption", () => {
  const places = { "outside a transaction": (effect) => effect, "in a transaction": Database.transaction }
  for (const [title, place] of Object.entries(places)) {
    test(`of one caller stops its work and leaves the others their results, ${title}`, function* () {
      yield* nap({ seconds: 0 })
      const long = Effect.raceFirst(nap({ seconds: 300 }), Effect.as(sleeping(1), "interrupted"))
      yield* gives(place(atOnce([nap({ seconds: 0 }), long, nap({ seconds: 0.01 })])), [0, "interrupted", 0.01])
      yield* sleeping(0)
    })

    test(`of all callers cancels the statement, ${title}`, function* () {
      yield* nap({ seconds: 0 })
      const long = Effect.raceFirst(callAll(nap, each("seconds", 300, 300)), sleeping(1))
      yield* gives(place(Effect.andThen(long, twice({ n: 1 }))), 2)
      yield* sleeping(0)
    })
  }

  counted("before the statement is sent takes the caller out of it", function* (trips) {
    const withdrawn = Effect.flatMap(Effect.forkChild(twice({ n: -1 }), { startImmediately: true }), Fiber.interrupt)
    yield* gives(trips(atOnce([withdrawn, twice({ n: 1 }), twice({ n: 2 })])), [[undefined, 2, 4], [["twice"]]])
  })
})

describe("what is not gathered", () => {
  counted("a volatile function", function* (trips) {
    yield* gives(trips(callAll(note, each("n", 1, 2))), [
      [1, 2],
      [["note"], ["note"]]
    ])
  })

  counted("a function that has become volatile", function* (trips) {
    yield* db.sql("create function drifting(n int) returns text language sql stable as 'select null'")
    const drifting = Procedure.option("drifting", { args: n, returns: Text })
    const calls = callAll(drifting, each("n", 1, 2))
    yield* gives(trips(calls), [[Option.none(), Option.none()], [["drifting"]]])
    yield* db.sql(`create or replace function drifting(n int) returns text language sql
      as 'select note(20); select pg_current_xact_id()::text'`)
    const [first, second] = yield* calls
    expect(first).not.toEqual(second)
    yield* gives(noted({ n: 20 }), 2)
    yield* calls
    expect((yield* trips(calls))[1]).toEqual([["drifting"], ["drifting"]])
  })

  test("a function that opens a cursor", function* () {
    yield* gives(callAll(Procedure.many("open_nums", { args: n, returns: Int }), each("n", 2, 1)), [[1, 2], [1]])
  })

  counted("callers under different settings, while equal ones are", function* (trips) {
    const calls = ["a", "b", "a", "b"].map((user, n) => Database.withSettings(who({ n }), { "app.user": user }))
    yield* gives(trips(atOnce([...calls, who({ n: 4 })])), [
      ["0a", "1b", "2a", "3b", "4"],
      [["who"], ["who"], ["who"]]
    ])
  })

  test("callers in different transactions", function* () {
    const counts = callAll(noted, each("n", 30, 31))
    const seeing = (n) =>
      Effect.flip(Database.transaction(Effect.andThen(note({ n }), Effect.flatMap(counts, Effect.fail))))
    yield* counts
    yield* gives(atOnce([seeing(30), counts, seeing(31)]), [
      [1, 0],
      [0, 0],
      [0, 1]
    ])
  })

  test("different functions, while the pool has a connection for each", function* () {
    yield* Effect.all([
      twice({ n: 0 }),
      nap({ seconds: 0 }),
      atOnce([1, 2].map(() => plainSql("select pg_sleep(0.05)")))
    ])
    const first = Effect.raceFirst(nap({ seconds: 300 }), twice({ n: 1 }))
    yield* gives(Database.withSettings(first, { "app.user": "a" }), 2)
  })
})

describe("what else shares a round trip", () => {
  const page = atOnce([twice({ n: 1 }), who({ n: 1 }), twice({ n: 2 })])

  counted("different functions in a transaction", function* (trips) {
    yield* gives(trips(Database.transaction(page)), [
      [2, "1", 4],
      [["twice", "who"], []]
    ])
  })

  counted("different functions under the same settings, while the pool is full", function* (trips) {
    const [result, calls] = yield* trips(atOnce([note({ n: 0 }), Database.withSettings(page, { "app.user": "a" })]))
    expect([result, calls.map((trip) => trip.toSorted())]).toEqual([
      [0, [2, "1a", 4]],
      [["note"], ["twice", "who"]]
    ])
  })

  counted(
    "the same with multiplex",
    function* (trips) {
      const one = Procedure.one("started", { returns: Text })
      const other = Procedure.one("started", { returns: Text })
      const [[first, second]] = yield* trips(Database.withSettings(atOnce([one(), other()]), { "app.user": "a" }))
      expect(first).toBe(second)
    },
    { multiplex: true }
  )

  counted("callers who come one by one while the pool is full", function* (trips) {
    const late = [1, 2, 3, 4].map((n) => Effect.andThen(Effect.replicateEffect(Effect.yieldNow, 2 * n), twice({ n })))
    const [result, calls] = yield* trips(atOnce([note({ n: 0 }), ...late]))
    expect([result, calls]).toEqual([
      [0, 2, 4, 6, 8],
      [["note"], ["twice"], ["twice"]]
    ])
  })

  counted("at most a thousand calls", function* (trips) {
    const numbers = [...Array(2500).keys()]
    yield* gives(trips(callAll(twice, each("n", ...numbers))), [numbers.map((n) => n * 2), Array(3).fill(["twice"])])
  })
})

test("a notice goes to its own caller's handler or log, once", function* () {
  const chatty = Procedure.one("chatty", { args: n, returns: Int })
  const hearing = (n, listen) =>
    Effect.suspend(() => {
      const heard = []
      return Effect.as(
        listen(chatty({ n }), (message) => heard.push(message)),
        heard
      )
    })
  const handler = (call, hear) => Database.onNotice(call, ({ message }) => Effect.sync(() => hear(message)))
  const log = (call, hear) => Effect.provide(call, Logger.layer([Logger.make(({ message }) => hear(String(message)))]))
  const all = atOnce([hearing(1, handler), hearing(0, handler), hearing(2, log), hearing(0, log), hearing(3, handler)])
  for (const effect of [all, all, Database.transaction(all)])
    yield* gives(effect, [["heard 1"], [], ["heard 2"], [], ["heard 3"]])
})

test("an error shows neither its caller's secret nor another's argument", function* () {
  const check = Procedure.one("check_token", { args: { token: Schema.RedactedFromValue(Text) }, returns: Int })
  const tokens = ["bad-s3cret-one", "good-s3cret", "bad-s3cret-two"].map((token) => Redacted.make(token))
  const exits = atOnce(tokens.map((token) => Effect.exit(check({ token }))))
  yield* exits
  const shown = (yield* exits).map((exit) =>
    Exit.isSuccess(exit) ? exit.value : Cause.pretty(exit.cause) + JSON.stringify(exit)
  )
  expect(shown).toEqual([
    expect.stringContaining("refused <redacted>"),
    11,
    expect.stringContaining("refused <redacted>")
  ])
  expect(shown.join()).not.toContain("s3cret")
})

test("a plan that a migration has made stale is rebuilt for all callers", function* () {
  yield* db.sql("create function moving(n int) returns int stable return n")
  const calls = callAll(Procedure.one("moving", { args: n, returns: Int }), each("n", 1, 2))
  yield* Effect.andThen(calls, calls)
  yield* db.sql("drop function moving; create function moving(n int2) returns int2 stable return -n")
  yield* gives(calls, [-1, -2])
})

test(
  "callers who wait for a connection fail after acquireTimeout",
  function* () {
    yield* twice({ n: 0 })
    yield* Effect.scoped(
      Effect.andThen((yield* SqlClient.SqlClient).reserve, atOnce([1, 2].map((n) => fails(twice({ n }), "SqlError"))))
    )
    yield* gives(callAll(twice, each("n", 1, 2)), [2, 4])
  },
  { maxConnections: 1, acquireTimeout: "500 millis" }
)

it.effect("no call waits for a clock", () =>
  Effect.gen(function* () {
    yield* gives(twice({ n: 1 }), 2)
    yield* gives(callAll(twice, each("n", 1, 2)), [2, 4])
    expect(yield* TestClock.testClockWith((clock) => clock.currentTimeMillis)).toBe(0)
  }).pipe(Effect.provide(Database.layerDsn(db.url, { gather: true })))
)

describe("it works", () => {
  const gather = true
  const layers = {
    "on layerDsn": Effect.succeed(Database.layerDsn(db.url, { gather })),
    "with multiplex": Effect.succeed(Database.layerDsn(db.url, { gather, multiplex: true })),
    "on a PgClient of your own": Effect.succeed(
      Layer.provide(Database.layer({ gather }), PgClient.layer({ url: Redacted.make(db.url) }))
    ),
    "on the embedded database": Effect.succeed(
      Layer.tap(Embedded.layer({ gather }), (services) => Effect.provide(Database.runScript(schema), services))
    ),
    ...(optionalTools.pgbouncer.path && {
      "behind PgBouncer": Effect.map(poolerFor(db.url), (url) => Database.layerDsn(url, { gather, prepare: false }))
    })
  }
  const currentQuery = Procedure.one("statement_of", { args: n, returns: Text })
  const expected = [2, "Negative: -2", 6]

  for (const [title, layer] of Object.entries(layers)) {
    it.live(title, () =>
      Effect.gen(function* () {
        const [lone] = yield* Effect.all([currentQuery({ n: 0 }), twice({ n: 0 })])
        for (const place of [(effect) => effect, Database.transaction(), Database.withSettings({ "app.user": "a" })]) {
          expect(yield* place(callAll(currentQuery, each("n", 1, 2)))).not.toContain(lone)
          yield* Effect.ignore(place(gives(summaries(twice, each("n", 1, -2, 3)), expected)))
        }
      }).pipe(Effect.provide(Layer.unwrap(layer)))
    )
  }

  it.live("as mocks do, which see each call by itself", () =>
    Effect.gen(function* () {
      yield* gives(summaries(twice, each("n", 1, -2, 3)), expected)
      yield* gives(Mock.calls(twice), each("n", 1, -2, 3))
    }).pipe(
      Effect.provide(
        Mock.layer([
          Mock.on(twice, ({ n }) => (n < 0 ? Effect.fail(new Negative({ message: `${n}` })) : Effect.succeed(n * 2)))
        ])
      )
    )
  )
})

describe("64 callers who each call a function twice", () => {
  const stamp = Procedure.one("stamp", { args: n, returns: Text })
  const numbers = Array.from({ length: 64 }, (_, i) => i)
  const statementsIn = (stamps) => {
    expect(stamps.map((text) => Number.parseInt(text))).toEqual(numbers)
    return new Set(stamps.map((text) => text.replace(/^\d+/, ""))).size
  }
  const looping = Effect.gen(function* () {
    yield* stamp({ n: 0 })
    const pairs = yield* atOnce(numbers.map((i) => Effect.replicateEffect(stamp({ n: i }), 2)))
    return [0, 1].map((round) => statementsIn(pairs.map((pair) => pair[round])))
  })

  test("come back in two halves, for two connections", function* () {
    yield* gives(looping, [1, 2])
  })

  test("stay together in a transaction", function* () {
    yield* gives(Database.transaction(looping), [1, 1])
  })

  test(
    "stay together on a pool of one",
    function* () {
      yield* gives(looping, [1, 1])
    },
    { maxConnections: 1 }
  )

  test("stay together if they wait for each other", function* () {
    const burst = Effect.map(callAll(stamp, each("n", ...numbers)), statementsIn)
    yield* gives(Effect.andThen(stamp({ n: 0 }), Effect.replicateEffect(burst, 2)), [1, 1])
  })
})
