import * as Effect from "effect/Effect"
import * as Database from "../Database.ts"
import { askOnClient, type Services } from "../internal/connection/layers.ts"
import type { Failure } from "../internal/core/failure.ts"
import { emitModules, type EmitOptions, type Generated } from "./emit/modules.ts"
import type { GeneratorError } from "./failure.ts"
import { takeSnapshot } from "./snapshot.ts"

/** The modules for a database as it is at one moment. With this `search_path`, the server qualifies every name. */
export const generate = (options: EmitOptions): Effect.Effect<Generated, GeneratorError | Failure, Services> =>
  Effect.flatMap(askOnClient, (ask) => takeSnapshot(ask, options.schemas)).pipe(
    Database.transaction({
      isolation: "repeatable read",
      readOnly: true,
      settings: { search_path: "pg_catalog", jit: false }
    }),
    Effect.map((snapshot) => emitModules(snapshot, options))
  )
