import { afterAll, expect, it, layer } from "@effect/vitest"
import { Effect, Fiber, Schema, Stream } from "effect"
import { execFileSync, spawn } from "node:child_process"
import { once } from "node:events"
import * as Fs from "node:fs"
import * as Path from "node:path"
import { brotliDecompressSync } from "node:zlib"
import { Database, Exceptable, Procedure, Raw } from "simpycity"
import { Embedded } from "simpycity/embedded"
import { majorVersion } from "../src/internal/embedded/pglite.ts"
import { fails, gives, plainSql } from "./support/database.ts"
import { removeDirectory, temporaryDirectory } from "./support/postgres.ts"

const { Int, String: Text } = Schema
class NotFoundException extends Exceptable.Class<NotFoundException>()("NotFoundException") {}

layer(Embedded.layer(), { excludeTestServices: true })("in memory", (it) => {
  const numbers = Raw.many("select generate_series(1, $1)", { args: { n: Int }, returns: Int })

  it.effect("has transactions, typed errors and the contrib extensions", () =>
    Effect.gen(function* () {
      yield* Effect.all([
        Exceptable.install,
        plainSql("create extension citext"),
        plainSql("create table t (name citext)")
      ])
      const missing = Procedure.void("exceptable.not_found", { args: { message: Text }, errors: [NotFoundException] })
      const failing = Effect.andThen(plainSql("insert into t values ('a')"), missing({ message: "gone" }))
      yield* fails(Database.transaction(failing), "NotFoundException", { message: "gone" })
      yield* gives(plainSql("table t"), [])
    })
  )

  it.effect("lets a stream's consumer make calls outside a transaction", () =>
    Effect.gen(function* () {
      const nested = Stream.mapEffect(numbers.stream({ n: 3 }, { batchSize: 1 }), (n) => numbers({ n }))
      yield* gives(Stream.runCollect(nested), [[1], [1, 2], [1, 2, 3]])
      yield* gives(plainSql("select name from pg_cursors where name <> ''"), [])
    })
  )

  it.effect("keeps a transaction in which a slow call was interrupted", () =>
    Effect.gen(function* () {
      const slow = Raw.void("select pg_sleep(0.05)")()
      yield* Effect.andThen(slow, plainSql("create table kept (n int)"))
      // The statement blocks the thread, so it is over before the cancel request is made, but its answer is not yet read.
      const interrupted = Effect.flatMap(Effect.forkChild(slow, { startImmediately: true }), Fiber.interrupt)
      for (let i = 0; i < 3; i++)
        yield* Database.transaction(Effect.andThen(interrupted, plainSql("insert into kept values (1)")))
      expect(yield* plainSql("table kept")).toHaveLength(3)
    })
  )

  it.effect("serves concurrent callers, large values, and the caller after a timeout", () =>
    Effect.gen(function* () {
      const calls = Array.from({ length: 20 }, (_, n) =>
        Database.transaction(Effect.map(numbers({ n }), ({ length }) => length))
      )
      yield* gives(Effect.all(calls, { concurrency: "unbounded" }), [...Array(20).keys()])
      const bytes = new Uint8Array(3_000_000).fill(7)
      const echoed = yield* Raw.one("select $1::bytea", {
        args: { bytes: Schema.Uint8Array },
        returns: Schema.Uint8Array
      })({ bytes })
      expect(Buffer.compare(echoed, bytes)).toBe(0)
      yield* Effect.exit(Effect.timeout(Database.transaction(Raw.void("select pg_sleep(0.1)")()), 10))
      yield* gives(numbers({ n: 1 }), [1])
    })
  )

  it.effect("is the PostgreSQL version that data directories are checked against", () =>
    gives(
      Raw.one("select (current_setting('server_version_num')::int / 10000)::text", { returns: Text })(),
      majorVersion
    )
  )
})

const root = temporaryDirectory()
afterAll(() => removeDirectory(root))

const inDirectory = (dataDir, effect) => Effect.provide(effect, Embedded.layer({ dataDir }))
const snapshot = (directory) =>
  Fs.readdirSync(directory, { recursive: true }).map((name) => [name, Fs.statSync(Path.join(directory, name)).mtimeMs])

const writer = `
  import { Effect } from "effect"
  import { Embedded } from "./src/Embedded.ts"
  import { Raw } from "./src/index.ts"
  setInterval(() => {}, 1000)
  const program = Effect.all([Raw.void("insert into kept values (2)")(), Effect.sync(() => console.log("written")), Effect.never])
  await Effect.runPromise(Effect.provide(program, Embedded.layer({ dataDir: process.argv[1] })))`

it.live("a data directory reopens after a clean exit and after a kill, and has one user at a time", () =>
  Effect.gen(function* () {
    const dataDir = Path.join(root, "new", "data")
    const read = inDirectory(dataDir, Raw.many("table kept", { returns: Int })())
    yield* inDirectory(
      dataDir,
      Effect.andThen(plainSql("create table kept as select 1 as n"), fails(read, "SqlError", { message: /in use/ }))
    )

    const child = spawn(process.execPath, ["--input-type=module", "-e", writer, dataDir], {
      stdio: ["ignore", "pipe", "inherit"]
    })
    yield* Effect.addFinalizer(() => Effect.sync(() => child.kill("SIGKILL")))
    yield* Effect.promise(() => once(child.stdout, "data"))
    const before = snapshot(dataDir)
    yield* fails(read, "SqlError", { message: new RegExp(`in use by process ${child.pid}`) })
    expect(snapshot(dataDir)).toEqual(before)

    child.kill("SIGKILL")
    yield* Effect.promise(() => once(child, "exit"))
    yield* gives(read, [1, 2])
  })
)

// Release e2e4d92 wrote the fixture, on PGlite 0.6.3. A first process made the schema and Zoë, and exited. A second added
// Ada, and was killed inside a transaction that had added another. It cannot be made again by later code.
it.live("a data directory of the first release opens whole", () => {
  const dataDir = Fs.mkdtempSync(Path.join(root, "released"))
  const archive = Fs.readFileSync(new URL("fixtures/embedded-e2e4d92.tar.br", import.meta.url))
  execFileSync("tar", ["-xf", "-", "-C", dataDir], { input: brotliDecompressSync(archive) })
  class Overdrawn extends Exceptable.Class<Overdrawn>()("Overdrawn") {}
  const args = { who: Text, amount: Schema.BigInt }
  const withdraw = Procedure.one("withdraw", { args, returns: Schema.BigInt, errors: [Overdrawn] })
  const Account = Schema.Struct({ owner: Text, cents: Schema.BigInt })
  return inDirectory(
    dataDir,
    Effect.gen(function* () {
      yield* gives(Raw.many("select owner, cents from accounts order by id", { returns: Account })(), [
        { owner: "Zoë", cents: 9_007_199_254_740_993n },
        { owner: "Ada", cents: 5n }
      ])
      yield* fails(plainSql("insert into accounts (owner, cents) values ('ADA', 0)"), "SqlError")
      yield* plainSql("insert into accounts (owner, cents) values ('Uncommitted', 0)")
      yield* gives(withdraw({ who: "ada", amount: 2n }), 3n)
      yield* fails(withdraw({ who: "ada", amount: 9n }), "Overdrawn", { message: "not enough" })
    })
  )
})

it.live.each([
  ["PG_VERSION", /from PostgreSQL 17/],
  ["notes.txt", /other files/]
])("a directory with a foreign %s is refused and left untouched", ([file, message]) =>
  Effect.gen(function* () {
    const dataDir = Fs.mkdtempSync(Path.join(root, "foreign"))
    Fs.writeFileSync(Path.join(dataDir, file), "17\n")
    const before = snapshot(dataDir)
    yield* fails(inDirectory(dataDir, Effect.void), "SqlError", { message })
    expect(snapshot(dataDir)).toEqual(before)
  })
)

it.live("a directory whose creation was cut short is made again", () => {
  const dataDir = Fs.mkdtempSync(Path.join(root, "unfinished"))
  for (const file of ["simpycity.unfinished", "PG_VERSION"]) Fs.writeFileSync(Path.join(dataDir, file), "")
  return gives(inDirectory(dataDir, plainSql("select 1 as n")), [{ n: 1 }])
})
