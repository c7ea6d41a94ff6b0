/** simpycity and the other clients, each doing the work of speed.ts in its own best way. */
import { PgClient, PgPool } from "@effect/sql-pg"
import { Effect, Layer, ManagedRuntime, Redacted, Schema } from "effect"
import { SqlSchema } from "effect/sql"
import pg from "pg"
import pgPromise from "pg-promise"
import postgres from "postgres"
import * as Simpycity from "simpycity"
import * as Slonik from "slonik"
import { z } from "zod"
import { clientOf, personFields } from "./client.ts"
import type { Entrant } from "./race.ts"

type Results = Promise<ReadonlyArray<unknown>>

export interface Contender extends Entrant {
  /** Looks up each list of ids in turn, and the lists at once. */
  readonly lookUp: (lists: ReadonlyArray<ReadonlyArray<number>>) => Results
  readonly all: () => Results
  /** Makes this many failing calls in turn, and gives each one's message. */
  readonly raise: (count: number) => Results
  readonly batch?: (ids: ReadonlyArray<number>, language: "sql" | "plpgsql") => Results
  readonly teams?: () => Results
}

export const poolSize = 4

export const inTurn = async <A>(items: ReadonlyArray<A>, call: (item: A) => PromiseLike<unknown>): Results => {
  const results: Array<unknown> = []
  for (const item of items) results.push(await call(item))
  return results
}

const counting = (count: number): ReadonlyArray<number> => [...Array(count).keys()]

const fromPromises = (
  one: (id: number) => PromiseLike<unknown>,
  refuse: (n: number) => PromiseLike<unknown>
): Pick<Contender, "lookUp" | "raise"> => ({
  lookUp: async (lists) => (await Promise.all(lists.map((ids) => inTurn(ids, one)))).flat(),
  raise: (count) =>
    inTurn(counting(count), (n) => refuse(n).then(undefined, ({ message }: Error) => message.split("::")[1]))
})

const fromEffects = <R, E>(
  runtime: ManagedRuntime.ManagedRuntime<R, E>,
  one: (id: number) => Effect.Effect<unknown, unknown, R>,
  refusal: (n: number) => Effect.Effect<unknown, unknown, R>
): Pick<Contender, "lookUp" | "raise" | "close"> => ({
  lookUp: async (lists) =>
    (
      await runtime.runPromise(Effect.forEach(lists, (ids) => Effect.forEach(ids, one), { concurrency: "unbounded" }))
    ).flat(),
  raise: (count) => runtime.runPromise(Effect.forEach(counting(count), refusal)),
  close: () => runtime.dispose()
})

const client = clientOf(Simpycity)

/** `name` says how it is used. */
export const simpycity = (
  url: string,
  name: string,
  options: Simpycity.Database.Options = {},
  raw = false
): Contender => {
  const runtime = ManagedRuntime.make(Simpycity.Database.layerDsn(url, { maxConnections: poolSize, ...options }))
  return {
    name,
    ...fromEffects(
      runtime,
      (personId) => client.getPerson({ personId }),
      (n) => Effect.catchTag(client.refuse({ n }), "Refused", ({ message }) => Effect.succeed(message))
    ),
    all: () => runtime.runPromise(raw ? client.allPeopleRaw() : client.allPeople()),
    batch: (ids, language) =>
      runtime.runPromise(
        (language === "sql" ? client.findPerson : client.getPerson).batch(ids.map((personId) => ({ personId })))
      ),
    teams: () => runtime.runPromise(client.allTeams())
  }
}

export const postgresJs = (url: string): Contender => {
  const sql = postgres(url, { max: poolSize, prepare: true })
  const one = async (id: number): Promise<unknown> => (await sql`select * from get_person(${id})`)[0]
  return {
    name: "postgres.js",
    ...fromPromises(one, (n) => sql`select refuse(${n})`),
    all: () => sql`select * from all_people()`,
    batch: (ids, language) =>
      Promise.all(ids.map(language === "sql" ? async (id) => (await sql`select * from find_person(${id})`)[0] : one)),
    teams: async () => (await sql`select to_json(t) as team from all_teams() t`).map((row) => row["team"]),
    close: () => sql.end()
  }
}

export const nodePostgres = (url: string): Contender => {
  const pool = new pg.Pool({ connectionString: url, max: poolSize, idleTimeoutMillis: 0 })
  const named = (name: string, text: string, ...values: Array<number>) => pool.query({ name, text, values })
  // `pool.query` would throw its connection away after each error.
  const refuse = async (n: number): Promise<unknown> => {
    const client = await pool.connect()
    return client.query({ name: "refuse", text: "select refuse($1)", values: [n] }).finally(() => client.release())
  }
  return {
    name: "`pg`",
    ...fromPromises(async (id) => (await named("one", "select * from get_person($1)", id)).rows[0], refuse),
    all: async () => (await named("all", "select * from all_people()")).rows,
    close: () => pool.end()
  }
}

export const pgPromiseFunc = (url: string): Contender => {
  const db = pgPromise()({ connectionString: url, max: poolSize, idleTimeoutMillis: 0 })
  return {
    name: "pg-promise",
    ...fromPromises(
      async (id) => (await db.func("get_person", [id]))[0],
      (n) => db.func("refuse", [n])
    ),
    all: () => db.func("all_people"),
    close: () => db.$pool.end()
  }
}

export const slonik = async (url: string): Promise<Contender> => {
  const Row = z.object({
    id: z.int(),
    name: z.string(),
    email: z.string(),
    active: z.boolean(),
    created_at: z.date(),
    score: z.number()
  })
  const pool = await Slonik.createPool(`${url}?sslmode=disable`, {
    maximumPoolSize: poolSize,
    idleTimeout: "DISABLE_TIMEOUT",
    // By default it resets the session after every query, which none of the others does.
    resetConnection: async () => {},
    typeParsers: [{ name: "timestamptz", parse: (text) => new Date(text) }],
    interceptors: [
      { name: "zod", transformRow: ({ resultParser }, _, row) => (resultParser ? Row.parse(row) : row) as never }
    ]
  })
  return {
    name: "Slonik",
    ...fromPromises(
      (id) => pool.one(Slonik.sql.type(Row)`select * from get_person(${id})`),
      (n) => pool.query(Slonik.sql.unsafe`select refuse(${n})`)
    ),
    all: () => pool.any(Slonik.sql.type(Row)`select * from all_people()`),
    close: () => pool.end()
  }
}

const messageOf = (failing: Effect.Effect<unknown, Simpycity.SqlError>): Effect.Effect<unknown, unknown> =>
  Effect.map(Effect.flip(failing), ({ reason }) => (reason.cause as Error).message.split("::")[1])

export const sqlSchema = async (url: string): Promise<Contender> => {
  const runtime = ManagedRuntime.make(PgClient.layer({ url: Redacted.make(url), maxConnections: poolSize }))
  const sql = await runtime.runPromise(PgClient.PgClient)
  const { createdAt, ...fields } = personFields
  class Result extends Schema.Class<Result>("Result")({ ...fields, created_at: createdAt }) {}
  const all = SqlSchema.findAll({ Request: Schema.Void, Result, execute: () => sql`select * from all_people()` })
  return {
    name: "`SqlSchema`",
    ...fromEffects(
      runtime,
      SqlSchema.findOne({ Request: Schema.Int, Result, execute: (id) => sql`select * from get_person(${id})` }),
      (n) => messageOf(sql`select refuse(${n})`)
    ),
    all: () => runtime.runPromise(all())
  }
}

/** What simpycity runs on, with nothing validated, traced or mapped. */
export const driverAlone = async (url: string, multiplex: boolean): Promise<Contender> => {
  const runtime = ManagedRuntime.make(
    Layer.effect(PgPool.PgPool, PgPool.make({ url: Redacted.make(url), maxConnections: poolSize, multiplex }))
  )
  const pool = await runtime.runPromise(PgPool.PgPool)
  const query = (sql: string, ...values: Array<number>) => pool.use((connection) => connection.queryValues(sql, values))
  const named = ([id, name, email, active, created_at, score]: ReadonlyArray<unknown>) => ({
    id,
    name,
    email,
    active,
    created_at,
    score
  })
  return {
    name: multiplex ? "driver with `multiplex`" : "driver",
    ...fromEffects(
      runtime,
      (id) => Effect.map(query("select * from get_person($1)", id), (rows) => named(rows[0]!)),
      (n) => messageOf(query("select refuse($1)", n))
    ),
    all: () => runtime.runPromise(Effect.map(query("select * from all_people()"), (rows) => rows.map(named)))
  }
}
