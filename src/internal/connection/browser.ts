/**
 * Stands for layers.ts in a bundle for a browser, by the `browser` field of package.json. Models, errors and mocks need no
 * driver, and the driver needs Node's modules.
 */
import * as Effect from "effect/Effect"
import { connectionError } from "./failures.ts"
import type * as Layers from "./layers.ts"

const unavailable = (): Effect.Effect<never, ReturnType<typeof connectionError>> =>
  Effect.fail(connectionError("This was bundled for a browser, which cannot connect. Bundle with --platform=node"))

export const dsnServices: typeof Layers.dsnServices = unavailable

export const databaseOnClient: typeof Layers.databaseOnClient = () => Effect.orDie(unavailable())
