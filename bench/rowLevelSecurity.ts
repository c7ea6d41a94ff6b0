/** A request as row-level security makes it: a role, claims and three look-ups, from 32 callers. */
import { Effect, ManagedRuntime } from "effect"
import { fork } from "node:child_process"
import { once } from "node:events"
import postgres from "postgres"
import * as Simpycity from "simpycity"
import { clientOf } from "./client.ts"
import { inTurn, poolSize } from "./contenders.ts"
import type { Part } from "./part.ts"
import { cpuOf, type Entrant, race, ratioOf, table, timeOf } from "./race.ts"
import { claimsOf, ids } from "./workloads.ts"

interface Server extends Entrant {
  readonly request: (id: number) => Promise<unknown>
}

const { Database } = Simpycity
const { inbox, profile, unread } = clientOf(Simpycity)
const page = Effect.all([profile(), inbox(), unread()], { concurrency: "unbounded" })

const simpycity = (url: string, name: string, options: Simpycity.Database.Options): Server => {
  const runtime = ManagedRuntime.make(Database.layerDsn(url, { maxConnections: poolSize, ...options }))
  return {
    name,
    request: (id) =>
      runtime.runPromise(Database.withSettings(page, { role: "member", "request.jwt.claims": claimsOf(id) })),
    close: () => runtime.dispose()
  }
}

/** `batch` takes one round trip, but no look-up can use another's result. `begin` takes three. */
const postgresJs = (url: string, way: "batch" | "begin"): Server => {
  const sql = postgres(url, { max: poolSize, prepare: true })
  const queries = (on: postgres.Sql | postgres.TransactionSql, id: number) => [
    on`select set_config('role', 'member', true), set_config('request.jwt.claims', ${claimsOf(id)}, true)`,
    on`select * from profile()`,
    on`select * from inbox()`,
    on`select unread()`
  ]
  return {
    name: way,
    request: async (id) => {
      const [, person, messages, count] = await (way === "batch"
        ? sql.batch(queries(sql, id))
        : sql.begin((inside) => queries(inside, id)))
      return [person![0], [...messages!], count![0]!["unread"]]
    },
    close: () => sql.end()
  }
}

const withDelay = async (url: string, milliseconds: number, use: (url: string) => Promise<void>): Promise<void> => {
  if (milliseconds === 0) return use(url)
  const proxy = fork(new URL("delay.ts", import.meta.url), [new URL(url).port, String(milliseconds)])
  try {
    const [port] = await once(proxy, "message")
    await use(Object.assign(new URL(url), { port }).toString())
  } finally {
    proxy.disconnect()
  }
}

const printRow = table("requests", "simpycity with", "ms", "CPU ms", "to `sql.batch`", "to `sql.begin`")

export const rowLevelSecurity = (seconds: number): ReadonlyArray<Part> => {
  const part = (delay: number, requestsEach: number): Part => {
    const network = delay === 0 ? "on loopback" : `with ${delay} ms of delay`
    const callers = ids(32).map((caller) => ids(requestsEach, caller * requestsEach))
    const run = (server: Server) => Promise.all(callers.map((users) => inTurn(users, server.request)))
    return {
      title: `row-level security ${network}`,
      run: (serverUrl) =>
        withDelay(serverUrl, delay, async (url) => {
          const entrants = [
            postgresJs(url, "batch"),
            postgresJs(url, "begin"),
            simpycity(url, "defaults", {}),
            simpycity(url, "`gather`", { gather: true }),
            simpycity(url, "`multiplex`", { multiplex: true }),
            simpycity(url, "both", { gather: true, multiplex: true })
          ]
          const [batch, begin, ...results] = await race(entrants, run, seconds)
          for (const [i, result] of results.entries()) {
            const work = i === 0 ? `${32 * requestsEach} ${network}` : ""
            printRow(work, result.name, timeOf(result), cpuOf(result), ratioOf(result, batch!), ratioOf(result, begin!))
          }
        })
    }
  }
  return [part(0, 5), part(1, 5), part(10, 2)]
}
