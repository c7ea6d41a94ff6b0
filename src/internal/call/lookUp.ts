import * as Effect from "effect/Effect"
import { suggestNear } from "../catalog/nearNames.ts"
import { loadRelation } from "../catalog/relations.ts"
import { findBySignature, loadOverloads, signatureOf } from "../catalog/routines.ts"
import { loadNamedTypes } from "../catalog/types.ts"
import { relatedTypeNames } from "../codec/natural.ts"
import { checked, contractError } from "../core/refusal.ts"
import { argumentsOf, type Declaration, returnsOf } from "../plan/declaration.ts"
import { resolve } from "../plan/overloads.ts"
import type { Plan, Target } from "../plan/plan.ts"
import { needsNaturalTypes } from "../plan/polymorphism.ts"
import { compileProcedure } from "../plan/procedure.ts"
import { compileQuery } from "../plan/query.ts"
import { parseName, parseRoutineName } from "../text/identifiers.ts"
import type { Failure } from "../core/failure.ts"
import { askOn, type Connection } from "../driver/driver.ts"
import { planRaw } from "./rawLookUp.ts"
import { serverFields } from "../driver/errorFields.ts"

type Planner = (declaration: Declaration, connection: Connection, target: Target) => Effect.Effect<Plan, Failure>

const planProcedure: Planner = Effect.fnUntraced(function* (declaration, connection, target) {
  const ask = askOn(connection)
  const fail = (problem: string): Effect.Effect<never, Failure> =>
    Effect.fail(contractError("Signature", declaration.name, problem))
  const name = yield* checked("Signature", declaration.name, () => parseRoutineName(declaration.text))
  const overloads = yield* loadOverloads(ask, name)
  if (overloads.length === 0) {
    const where = name.schema === undefined ? " on the search_path" : ""
    return yield* fail(`there is no such routine${where}.${yield* suggestNear(ask, "routine", name)}`)
  }

  let candidates = overloads
  if (name.argumentTypes !== undefined) {
    const found = yield* findBySignature(ask, name, overloads).pipe(
      Effect.catchIf(
        (error) => serverFields(error)?.code.startsWith("42") === true,
        () => Effect.undefined
      )
    )
    if (found === undefined)
      return yield* fail(`no overload has these types. It has: ${overloads.map(signatureOf).join("; ")}`)
    candidates = [found]
  }

  const { binding, typeNames } = yield* checked("Signature", declaration.name, () => {
    const args = argumentsOf(declaration)
    const returns = returnsOf(declaration)
    const binding = resolve(candidates, args)
    const fields = [...args, ...(returns?.kind === "record" ? returns.fields() : [])]
    return {
      binding,
      typeNames: needsNaturalTypes(binding.routine) ? relatedTypeNames(fields.map((f) => f.shape)) : []
    }
  })
  const named = yield* loadNamedTypes(ask, typeNames)
  return yield* checked("Signature", declaration.name, () =>
    compileProcedure(declaration, { name, binding, overloads, named, target })
  )
})

const planQuery: Planner = Effect.fnUntraced(function* (declaration, connection, target) {
  const ask = askOn(connection)
  const name = yield* checked("Signature", declaration.name, () => parseName(declaration.text))
  const row = yield* loadRelation(ask, name)
  if (row === undefined) {
    const near = yield* suggestNear(ask, "relation", name)
    return yield* contractError("Signature", declaration.name, `there is no such table or view.${near}`)
  }
  return yield* checked("Signature", declaration.name, () => compileQuery(declaration, name, row, target))
})

const planners: Record<Declaration["source"], Planner> = { Procedure: planProcedure, Raw: planRaw, Query: planQuery }

/** Reads what the declaration needs of the catalog, on the caller's connection, and compiles it. */
export const buildPlan: Planner = (declaration, connection, target) =>
  planners[declaration.source](declaration, connection, target)
