/** Streams rows in a process of its own, so that its peak memory is the stream's. */
import { Effect, Stream } from "effect"
import * as Simpycity from "simpycity"
import { clientOf } from "./client.ts"

const { Database } = Simpycity
const { manyPeople } = clientOf(Simpycity)
const [url, n] = [process.argv[2]!, Number(process.argv[3])]
const start = performance.now()
const count = await Effect.runPromise(Effect.provide(Stream.runCount(manyPeople.stream({ n })), Database.layerDsn(url)))
if (count !== n) throw new Error(`Streamed ${count} rows of ${n}`)
console.log(JSON.stringify([(performance.now() - start) / 1000, process.resourceUsage().maxRSS / 1024]))
