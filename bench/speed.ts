/** Calls, rows, batches and errors, against the other clients. */
import * as Client from "./client.ts"
import * as Contenders from "./contenders.ts"
import type { Part } from "./part.ts"
import { race } from "./race.ts"

type Contender = Contenders.Contender
type Enter = (url: string) => Contender | Promise<Contender>

const ids = (count: number, from = 0): ReadonlyArray<number> =>
  Array.from({ length: count }, (_, i) => 1 + ((from + i) % 10_000))

const callers = Array.from({ length: 64 }, (_, i) => ids(20, i * 20))

const { nodePostgres, pgPromiseFunc, postgresJs, slonik, sqlSchema } = Contenders
const defaults: Enter = (url) => Contenders.simpycity(url, "defaults")
const multiplex: Enter = (url) => Contenders.simpycity(url, "`multiplex`", { multiplex: true })
const raw: Enter = (url) => Contenders.simpycity(url, "`Raw`", {}, Client.allPeopleRaw)
const others: ReadonlyArray<Enter> = [
  (url) => Contenders.driverAlone(url, false),
  sqlSchema,
  nodePostgres,
  pgPromiseFunc
]

export const speed = (seconds: number): ReadonlyArray<Part> => {
  const part = (
    title: string,
    run: (contender: Contender) => Promise<ReadonlyArray<unknown>>,
    ...entries: ReadonlyArray<Enter>
  ): Part => ({
    title,
    run: async (url) =>
      race({ title, run, seconds, entrants: await Promise.all([postgresJs, ...entries].map((enter) => enter(url))) })
  })
  return [
    part("200 calls, one at a time", (c) => c.lookUp([ids(200)]), defaults, ...others, slonik),
    part(
      "1,280 calls by 64 callers",
      (c) => c.lookUp(callers),
      defaults,
      multiplex,
      (url) => Contenders.driverAlone(url, true),
      ...others,
      slonik
    ),
    // Slonik takes about 10 ms over each error, which would be most of the time.
    part("200 calls that raise a typed error", (c) => c.raise(200), defaults, ...others),
    part("10,000 rows", (c) => c.all(), defaults, raw, ...others, slonik),
    part("10,000 look-ups by `batch`, SQL", (c) => c.batch!(ids(10_000), "sql"), defaults),
    part("10,000 look-ups by `batch`, PL/pgSQL", (c) => c.batch!(ids(10_000), "plpgsql"), defaults),
    part("1,000 composites of 20 composites", (c) => c.teams!(), defaults)
  ]
}
