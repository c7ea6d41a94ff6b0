import { describe, expect } from "@effect/vitest"
import { Cause, Deferred, Effect, Exit, Schema, Stream } from "effect"
import { Database, Procedure, Raw } from "simpycity"
import { gives, scratch, until } from "../../support/database.ts"
import { observed } from "../../support/observed.ts"
import { proxyTo } from "../../support/proxy.ts"

const { Int } = Schema
const db = scratch(`
  create table job (id int primary key, claimed boolean not null default false);
  insert into job select generate_series(1, 50);
  create function claim() returns setof int language sql as 'update job set claimed = true returning id';
  create function ids() returns setof int language sql as 'select id from job order by id';
  create table noted (n int unique deferrable initially deferred);
  create function note(n int, pause float8 = 0) returns int language sql as
    'select pg_sleep(pause); insert into noted values (n) returning n';
  create function twice() returns setof int language sql as 'insert into noted values (1), (1); select ids()';`)

const streamOf = (name) => Procedure.many(name, { returns: Int }).stream({}, { batchSize: 2 })
const note = Procedure.one("note", { args: { n: Int, pause: Schema.optional(Schema.Number) }, returns: Int })
const noted = Effect.map(db.sql("delete from noted returning n"), (rows) => rows.map(({ n }) => n))
const claimed = Effect.map(db.sql("update job set claimed = false where claimed returning id"), ({ length }) => length)
const firstThree = (stream) => Stream.runCollect(Stream.take(stream, 3))
const idle = until(
  db.sql("select from pg_stat_activity where datname = current_database() and xact_start is not null"),
  ({ length }) => length === 1
)

const concurrent = {
  buffer: Stream.buffer({ capacity: 4 }),
  "a concurrent mapEffect": Stream.mapEffect((id) => Effect.as(Effect.yieldNow, id), { concurrency: 4 })
}
const places = {
  "on its own": (stream, consume) => consume(stream),
  "in transactionStream": (stream, consume) => consume(Database.transactionStream(stream)),
  "in a transaction": (stream, consume) => Database.transaction(consume(stream)),
  "in a nested transactionStream": (stream, consume) =>
    Database.transaction(consume(Database.transactionStream(stream)))
}

for (const [place, run] of Object.entries(places)) {
  for (const [name, operator] of Object.entries(concurrent)) {
    db.test(`a stream ${place} that is ended early behind ${name} commits`, function* () {
      for (let i = 0; i < 3; i++) {
        expect(yield* run(streamOf("claim"), (stream) => firstThree(operator(stream)))).toHaveLength(3)
        yield* gives(claimed, 50)
      }
    })
  }
}

db.test("transactionStream commits though a slow call is under way when it is ended", function* () {
  const notes = Stream.mapEffect(Stream.make(1, 2, 3, 4), (n) => note({ n, pause: n === 4 ? 0.6 : 0 }))
  const slowly = Stream.tap(() => Effect.sleep(20))
  yield* firstThree(notes.pipe(Database.transactionStream(), Stream.buffer({ capacity: 4 }), Stream.rechunk(1), slowly))
  expect(yield* noted).toEqual(expect.arrayContaining([1, 2, 3]))
})

describe("where only an interruption can be seen", () => {
  const merged = (stream) => firstThree(Stream.merge(stream, Stream.never))

  for (const place of ["on its own", "in transactionStream", "in a nested transactionStream"]) {
    db.test(`a stream ${place} rolls back, and warns if it had written`, function* () {
      const { exit, logs } = yield* observed(places[place](streamOf("claim"), merged))
      expect(exit._tag).toBe("Success")
      expect(logs).toEqual([expect.stringMatching(/^Warn: .*writes were rolled back.*Database.transaction/)])
      yield* gives(Effect.andThen(idle, claimed), 0)
      const waiting = Stream.tap(streamOf("ids"), (id) => (id > 3 ? Effect.never : Effect.void))
      const reading = yield* observed(
        places[place](Stream.rechunk(waiting, 1), (s) => Stream.runHead(Stream.merge(s, Stream.never)))
      )
      expect(reading.logs.filter((line) => line.includes("its writes"))).toEqual([])
    })
  }

  db.test("a stream in a transaction leaves the outcome to that", function* () {
    expect((yield* observed(Database.transaction(merged(streamOf("claim"))))).logs).toEqual([])
    yield* gives(claimed, 50)
  })
})

/** Gives its first rows only when its buffer has met the stream's error. */
const withErrorInBuffer = (stream) => {
  const failed = Deferred.makeUnsafe()
  const probe = (pull) => Effect.succeed(Effect.tapError(pull, () => Deferred.succeed(failed, 0)))
  return Stream.transformPull(stream, probe).pipe(
    Stream.buffer({ capacity: 99 }),
    Stream.tap(() => Deferred.await(failed))
  )
}

db.test("a stream that is ended early does not succeed if its COMMIT fails", function* () {
  for (const stream of [streamOf("twice"), Database.transactionStream(streamOf("twice"))]) {
    for (const consuming of [firstThree(stream), Stream.runHead(stream), Stream.runHead(withErrorInBuffer(stream))]) {
      const exit = yield* Effect.exit(consuming)
      expect(Exit.hasDies(exit)).toBe(true)
      expect(Cause.squash(exit.cause)).toMatchObject({ _tag: "PostgresError", code: "23505" })
    }
  }
  yield* gives(noted, [])
})

db.test("nor if it has lost its writes to an error that was left in a buffer", function* () {
  const written = Raw.many("select 1 / (5 - n::int) from claim() with ordinality t(id, n)", { returns: Int })
  for (const stream of [
    written.stream({}, { batchSize: 2 }),
    Database.transactionStream(written.stream({}, { batchSize: 2 }))
  ]) {
    const exit = yield* Effect.exit(Stream.runHead(withErrorInBuffer(stream)))
    expect(Exit.hasDies(exit)).toBe(true)

    // A consumer that has had the error needs no telling.
    const handled = Effect.flatMap(Stream.toPull(stream), (pull) => Effect.flip(Effect.forever(pull)))
    expect((yield* observed(Effect.scoped(handled))).exit).toMatchObject({ value: { code: "22012" } })
    const iterate = (rows) => Effect.promise(() => Array.fromAsync(rows).catch((error) => error))
    expect(yield* Effect.flatMap(Stream.toAsyncIterableEffect(stream), iterate)).toMatchObject({ code: "22012" })
    yield* gives(claimed, 0)
  }
})

db.test("the consumer of a nested transactionStream may nest and batch, under its own settings", function* () {
  const who = Procedure.one("current_setting(text)", { args: { name: Schema.String }, returns: Schema.String })({
    name: "app.user"
  })
  const stream = streamOf("ids").pipe(
    Stream.take(2),
    Stream.mapEffect((id) => Effect.map(who, (name) => [id, name])),
    Database.transactionStream({ settings: { "app.user": "stream" } })
  )
  const consume = ([id, name]) =>
    Effect.all([
      Effect.succeed(name),
      Database.transaction(Effect.andThen(note({ n: id }), who)),
      note.batch([{ n: id + 10 }]),
      Effect.flip(Database.transaction(Effect.andThen(note({ n: -id }), Effect.fail("undo"))))
    ])
  yield* gives(
    Database.transaction(Stream.runCollect(Stream.mapEffect(stream, consume)), { settings: { "app.user": "a" } }),
    [
      ["stream", "a", [11], "undo"],
      ["stream", "a", [12], "undo"]
    ]
  )
  yield* gives(noted, [1, 11, 2, 12])
})

db.test("an interruption cancels the slow fetch of a stream in a transaction", function* () {
  const slow = Procedure.many("note", { args: { n: Int, pause: Int }, returns: Int }).stream({ n: 1, pause: 300 })
  const sleeping = until(
    db.sql("select from pg_stat_activity where wait_event = 'PgSleep' and datname = current_database()"),
    ({ length }) => length > 0
  )
  const body = Effect.raceFirst(Stream.runDrain(slow), sleeping)
  expect(yield* Effect.flip(Database.transaction(body))).toMatchObject({ code: "25P02" })
})

db.test("a stream in a transaction closes its cursor with the next statement, unless a rollback has", function* () {
  const { record, url } = yield* proxyTo(db.url)
  const read = Stream.runDrain(Database.transactionStream(Procedure.many("ids", { returns: Int }).stream()))
  const [, { trips }] = yield* Effect.provide(Effect.all([read, record(read)]), Database.layerDsn(url))
  expect(trips).toHaveLength(2)

  const undoing = Effect.gen(function* () {
    const pull = yield* Stream.toPull(streamOf("ids"))
    yield* Effect.flip(Database.transaction(Effect.andThen(pull, Effect.fail("undo"))))
  })
  yield* Database.transaction(Effect.andThen(Effect.scoped(undoing), note({ n: 1 })))
  yield* gives(noted, [1])
})

db.test("a buffer that goes on pulling while the stream is being closed does not abort the transaction", function* () {
  const slowToClose = Stream.unwrap(
    Effect.as(
      Effect.addFinalizer(() => Effect.sleep(100)),
      streamOf("claim")
    )
  )
  yield* Database.transaction(firstThree(Stream.buffer(slowToClose, { capacity: 50 })))
  yield* gives(claimed, 50)
})

db.test("a transactionStream that cannot have written is interrupted without a warning", function* () {
  const sleep = Raw.many("select pg_sleep(300)").stream()
  const stream = Database.transactionStream(sleep, { readOnly: true })
  const { exit, logs } = yield* observed(Effect.timeoutOption(Stream.runDrain(stream), 300))
  expect([exit._tag, logs]).toEqual(["Success", []])
})
