/** Starts each PGlite from an image of one that ran the migrations. */
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import * as Semaphore from "effect/Semaphore"
import type { SqlError } from "effect/sql/SqlError"
import { type Services, servicesOf } from "../internal/connection/layers.ts"
import { type Image, openPglite } from "../internal/embedded/pglite.ts"
import { pgliteClient } from "../internal/embedded/socket.ts"
import { loadEmbedded } from "../migrations/embedded.ts"
import { type MigrationError, migrationError } from "../migrations/report.ts"
import { readImage, writeImage } from "./imageCache.ts"
import { logReport, type Original } from "./original.ts"

const latest = new Map<string, { readonly version: string; readonly image: Image }>()
const oneAtATime = Semaphore.makeUnsafe(1)

const makeImage = Effect.fnUntraced(function* (
  original: Original
): Effect.fn.Return<Image, MigrationError | SqlError, Scope.Scope> {
  const { database, report } = yield* loadEmbedded(original.migrations)
  yield* logReport(report)
  const data = yield* Effect.tryPromise({ try: () => database.dumpDataDir("none"), catch: migrationError })
  const image = { data, settings: report.settings }
  yield* writeImage(original, image)
  return image
}, Effect.scoped)

/** Node copies a Blob twice for each read, and PGlite copies what it reads anyway. */
const readOnce = ({ data, settings }: Image): Effect.Effect<Image> =>
  Effect.promise(async () => {
    const bytes = await data.arrayBuffer()
    return { data: Object.assign(data, { arrayBuffer: () => Promise.resolve(bytes) }), settings }
  })

const imageOf = Effect.fnUntraced(function* (original: Original): Effect.fn.Return<Image, MigrationError | SqlError> {
  const { project, version } = original
  const kept = latest.get(project)
  if (kept?.version === version) return kept.image
  const image = yield* readOnce((yield* readImage(original)) ?? (yield* makeImage(original)))
  latest.set(project, { version, image })
  return image
}, oneAtATime.withPermit)

export const embeddedCopy = Effect.fnUntraced(function* (
  original: Original,
  gather: boolean | undefined
): Effect.fn.Return<Context.Context<Services>, MigrationError | SqlError, Scope.Scope> {
  const database = yield* openPglite(undefined, yield* imageOf(original))
  return servicesOf({ primary: yield* pgliteClient(database), gather }, true)
})
