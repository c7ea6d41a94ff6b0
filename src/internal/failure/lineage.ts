import * as Effect from "effect/Effect"
import { ancestorsIn, loadRegistry, type Registry } from "../catalog/registry.ts"
import { askWith, type Driver } from "../driver/driver.ts"
import type { Lineage } from "./matching.ts"

/**
 * For exceptions that do not bring their ancestry: a plain RAISE, or the original Exceptable. Outside a transaction the
 * registry is read when one arrives. Inside one that is too late, so a copy is taken beforehand.
 */
export interface RegistryCopy {
  /** `undefined` when there is nothing to do, as for nearly every call. */
  readonly prepare: (inTransaction: boolean) => Effect.Effect<void> | undefined
  readonly lineage: Lineage
  readonly forget: () => void
}

export const makeRegistryCopy = (driver: Driver): RegistryCopy => {
  let copy: Registry | undefined
  // If the read fails, so will the statement that follows, with the same error.
  const read = Effect.ignore(Effect.map(loadRegistry(askWith(driver.lease)), (registry) => void (copy = registry)))
  const lookUp = (name: string): ReadonlyArray<string> => {
    if (copy?.has(name)) return ancestorsIn(copy, name)
    copy = undefined
    return []
  }
  return {
    prepare: (inTransaction) => (inTransaction && copy === undefined ? Effect.suspend(() => read) : undefined),
    lineage: (name) =>
      Effect.withFiber((fiber) =>
        Effect.map(driver.inTransaction(fiber.context) ? Effect.void : read, () => lookUp(name))
      ),
    forget: () => void (copy = undefined)
  }
}
