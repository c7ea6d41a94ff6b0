/** The job on the embedded database. The argument is a data directory, which is then opened again. */
import { Effect } from "effect"
import { ok } from "node:assert"
import process from "node:process"
import { Embedded } from "simpycity/embedded"
import { finish, job, names } from "./job.js"

const layer = Embedded.layer({ dataDir: process.argv[2] })
const kept = Effect.map(names, (all) => ok(all.includes("ada")))

finish(Effect.andThen(Effect.provide(job, layer), Effect.provide(kept, layer)))
