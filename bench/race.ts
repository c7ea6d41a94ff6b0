/** Times contenders against each other on one workload. */
import { deepStrictEqual } from "node:assert"
import { median, printHead, printRow, quantile } from "./part.ts"

export interface Entrant {
  readonly name: string
  /** Set on simpycity's entrants: how it is used. */
  readonly using?: string
  readonly close: () => Promise<unknown>
}

export interface Race<E extends Entrant> {
  readonly title: string
  readonly run: (entrant: E) => Promise<ReadonlyArray<unknown>>
  /** The first is the one that the ratios are against. All are closed afterwards. */
  readonly entrants: ReadonlyArray<E>
  readonly seconds: number
}

const warmUpShare = 0.2
const minRounds = 7

/** Plain data under column names, so that models, rows and parsed JSON compare. */
const normalized = (results: ReadonlyArray<unknown>): unknown =>
  JSON.parse(JSON.stringify([...results]).replaceAll('"createdAt"', '"created_at"'), (key, value: string) =>
    key === "created_at" ? new Date(value).getTime() : value
  )

interface Lap {
  readonly milliseconds: number
  /** Of this process, so without the server's. */
  readonly cpu: number
}

/** Many short rounds, each begun by another entrant, so that a slow spell of the machine falls on all alike. */
const lapsOf = async <E extends Entrant>({ entrants, run }: Race<E>, seconds: number): Promise<Array<Array<Lap>>> => {
  const laps = entrants.map((): Array<Lap> => [])
  const end = performance.now() + seconds * 1000
  for (let round = 0; round < minRounds || performance.now() < end; round++) {
    for (let turn = 0; turn < entrants.length; turn++) {
      const index = (round + turn) % entrants.length
      const [start, usage] = [performance.now(), process.cpuUsage()]
      await run(entrants[index]!)
      const { system, user } = process.cpuUsage(usage)
      laps[index]!.push({ milliseconds: performance.now() - start, cpu: (system + user) / 1000 })
    }
  }
  return laps
}

const figure = (milliseconds: number): string => milliseconds.toFixed(milliseconds < 10 ? 1 : 0)

let hasHead = false

/** Prints a row for each of simpycity's entrants. A ratio is the median of the rounds' ratios. */
export const race = async <E extends Entrant>(options: Race<E>): Promise<void> => {
  const { entrants, run, seconds, title } = options
  const expected = normalized(await run(entrants[0]!))
  for (const entrant of entrants) deepStrictEqual(normalized(await run(entrant)), expected, `${entrant.name} differs`)
  await lapsOf(options, seconds * warmUpShare)
  const laps = await lapsOf(options, seconds * (1 - warmUpShare))
  await Promise.all(entrants.map(({ close }) => close()))

  const results = entrants.map(({ name, using }, index) => {
    const own = laps[index]!
    const times = own.map(({ milliseconds }) => milliseconds)
    const [low, middle, high] = [0.25, 0.5, 0.75].map((share) => figure(quantile(times, share)))
    const ratio = median(times.map((time, round) => laps[0]![round]!.milliseconds / time)).toFixed(2)
    return { name, using, ratio, time: `${middle} (${low}–${high})`, cpu: figure(median(own.map(({ cpu }) => cpu))) }
  })
  const [baseline, ...others] = results.filter(({ using }) => using === undefined)
  const against = [`${baseline!.name} 1`, ...others.map(({ name, ratio }) => `${name} ${ratio}`)].join(", ")
  if (!hasHead) printHead("work", "simpycity with", "ms", "CPU ms", "ratio", "the others' ratios")
  hasHead = true
  for (const [i, { cpu, ratio, time, using }] of results.filter(({ using }) => using !== undefined).entries()) {
    printRow(i === 0 ? title : "", using!, time, cpu, `**${ratio}**`, i === 0 ? against : "")
  }
}
