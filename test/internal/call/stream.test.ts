import { PgClient } from "@effect/sql-pg"
import { expect } from "@effect/vitest"
import { Deferred, Effect, Fiber, Schema, Stream } from "effect"
import { Database, Exceptable, Procedure, Raw } from "simpycity"
import { breaks, fails, gives, plainSql, scratch } from "../../support/database.ts"

const { Int } = Schema
class Broke extends Exceptable.Class<Broke>()("Broke") {}

const db = scratch(`
  create function nums(n int) returns setof int language sql as 'select generate_series(1, n)';
  create function open_nums(n int) returns refcursor language plpgsql as
    $$ declare c refcursor; begin open c for select generate_series(1, n) v; return c; end $$;
  create function breaks_at(i int, bad int) returns int language plpgsql as
    $$ begin if i = bad then raise exception 'Broke::here'; end if; return i; end $$;
  create sequence fetched;
  create table log (n int constraint once unique deferrable initially deferred);
  create function logged(n int) returns setof int language sql as 'insert into log values (n); select generate_series(1, 5)';
`)

const sources = ["nums", "open_nums"].map((name) => Procedure.many(name, { args: { n: Int }, returns: Int }))
const cursors = plainSql("select name from pg_cursors where name <> ''")
const one = { maxConnections: 1 }

db.test("gives every row in batches, at and around a batch's edge", function* () {
  for (const source of sources) {
    for (const [n, sizes] of [
      [0, []],
      [3, [3]],
      [7, [3, 3, 1]]
    ]) {
      const batches = yield* Stream.runCollect(Stream.chunks(source.stream({ n }, { batchSize: 3 })))
      expect(batches.map(({ length }) => length)).toEqual(sizes)
      expect(batches.flat()).toEqual(Array.from({ length: n }, (_, i) => i + 1))
    }
    yield* breaks(Stream.runDrain(source.stream({ n: 1 }, { batchSize: 0 })), "Arguments", /batchSize/)
  }
})

db.test("fetches only what is consumed", function* () {
  const endless = Raw.many("select nextval('fetched') from generate_series(1, 1000)", { returns: Int })
  yield* gives(Stream.runCollect(Stream.take(endless.stream({}, { batchSize: 10 }), 2)), [1, 2])
  yield* gives(db.sql("select last_value::int from fetched"), [{ last_value: 10 }])
})

db.test(
  "lets the consumer call and stream in the same transaction",
  function* () {
    for (const source of sources) {
      const nested = source.stream({ n: 3 }, { batchSize: 1 }).pipe(
        Stream.tap((n) => source({ n })),
        Stream.flatMap((n) => source.stream({ n }, { batchSize: 1 }))
      )
      yield* gives(Database.transaction(Stream.runCollect(nested)), [1, 1, 2, 1, 2, 3])
    }
  },
  one
)

db.test(
  "releases its cursor and connection however it ends",
  function* () {
    for (const source of sources) {
      const stream = source.stream({ n: 10 }, { batchSize: 2 })
      const interrupted = Effect.gen(function* () {
        const started = yield* Deferred.make()
        const fiber = yield* Effect.forkChild(
          Stream.runForEach(stream, () => Effect.andThen(Deferred.succeed(started, 0), Effect.never))
        )
        yield* Effect.andThen(Deferred.await(started), Fiber.interrupt(fiber))
      })
      const failed = Effect.flip(Stream.runForEach(stream, () => Effect.fail("no")))
      for (const ending of [Stream.runDrain(stream), Stream.runHead(stream), failed, interrupted]) {
        yield* gives(Effect.andThen(ending, cursors), [])
        yield* gives(Database.transaction(Effect.andThen(ending, cursors)), [])
      }
    }
    expect(yield* (yield* PgClient.PgClient).poolStats).toMatchObject({ used: 0 })
  },
  one
)

db.test("fails with declared errors and with the row's number", function* () {
  const sql = "select breaks_at(i, $1) from generate_series(1, 9) i"
  const raising = Raw.many(sql, { args: { bad: Int }, returns: Int, errors: [Broke] })
  const small = Raw.many(sql, { args: { bad: Int }, returns: Int.check(Schema.isLessThan(6)) })
  yield* fails(Stream.runDrain(raising.stream({ bad: 7 }, { batchSize: 2 })), "Broke", { message: "here" })
  yield* breaks(Stream.runDrain(small.stream({ bad: 0 }, { batchSize: 2 })), "Result", /row 6/)
})

db.test("commits the routine's writes unless it or its consumer fails", function* () {
  const logged = (n) => Procedure.many("logged", { args: { n: Int }, returns: Int }).stream({ n }, { batchSize: 2 })
  yield* Stream.runDrain(logged(1))
  yield* Stream.runDrain(Stream.take(logged(2), 1))
  yield* Stream.runHead(logged(3))
  yield* Effect.flip(Stream.runForEach(logged(4), () => Effect.fail("no")))
  yield* fails(Stream.runDrain(logged(1)), "PostgresError", { constraint: "once" })
  yield* gives(db.sql("select n from log order by n"), [{ n: 1 }, { n: 2 }, { n: 3 }])
})
