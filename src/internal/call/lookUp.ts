/** Builds a plan: reads what a declaration needs of the catalog, in one round trip, and compiles it. */
import * as Effect from "effect/Effect"
import { suggestNear } from "../catalog/nearNames.ts"
import { loadRelation } from "../catalog/relations.ts"
import { findBySignature, loadOverloads, signatureOf } from "../catalog/routines.ts"
import { relatedTypeNames } from "../codec/natural.ts"
import { attempt, checked, contractError, Refusal } from "../core/refusal.ts"
import { argumentsOf, type Declaration, returnsOf } from "../plan/declaration.ts"
import { resolve } from "../plan/overloads.ts"
import type { Plan, Target } from "../plan/plan.ts"
import { needsNaturalTypes } from "../plan/polymorphism.ts"
import { compileProcedure } from "../plan/procedure.ts"
import { compileQuery } from "../plan/query.ts"
import { parseName, parseRoutineName } from "../text/identifiers.ts"
import type { Failure } from "../core/failure.ts"
import { scalarQueryOn, type Connection } from "../driver/driver.ts"
import { planRaw } from "./rawLookUp.ts"
import { serverFields } from "../driver/errorFields.ts"

type Planner = (declaration: Declaration, connection: Connection, target: Target) => Effect.Effect<Plan, Failure>

/** The types that the schemas stand for, should the routine turn out to be polymorphic. */
const naturalTypeNames = (declaration: Declaration): ReadonlyArray<string> => {
  const returns = returnsOf(declaration)
  const fields = [...argumentsOf(declaration), ...(returns?.kind === "record" ? returns.fields() : [])]
  return relatedTypeNames(fields.map(({ shape }) => shape))
}

const planProcedure: Planner = Effect.fnUntraced(function* (declaration, connection, target) {
  const queryScalar = scalarQueryOn(connection)
  const fail = (problem: string): Effect.Effect<never, Failure> =>
    Effect.fail(contractError("Signature", declaration.name, problem))
  const name = yield* checked("Signature", declaration.name, () => parseRoutineName(declaration.text))
  const typeNames = attempt(() => naturalTypeNames(declaration))
  const { named, overloads } = yield* loadOverloads(queryScalar, name, typeNames instanceof Refusal ? [] : typeNames)
  if (overloads.length === 0) {
    const where = name.schema === undefined ? " on the search_path" : ""
    return yield* fail(`there is no such routine${where}.${yield* suggestNear(queryScalar, "routine", name)}`)
  }

  let candidates = overloads
  if (name.argumentTypes !== undefined) {
    const found = yield* findBySignature(queryScalar, name, overloads).pipe(
      Effect.catchIf(
        (error) => serverFields(error)?.code.startsWith("42") === true,
        () => Effect.undefined
      )
    )
    if (found === undefined)
      return yield* fail(`no overload has these types. It has: ${overloads.map(signatureOf).join("; ")}`)
    candidates = [found]
  }

  return yield* checked("Signature", declaration.name, () => {
    const binding = resolve(candidates, argumentsOf(declaration))
    if (typeNames instanceof Refusal && needsNaturalTypes(binding.routine)) throw typeNames
    return compileProcedure(declaration, { name, binding, overloads, named, target })
  })
})

const planQuery: Planner = Effect.fnUntraced(function* (declaration, connection, target) {
  const queryScalar = scalarQueryOn(connection)
  const name = yield* checked("Signature", declaration.name, () => parseName(declaration.text))
  const row = yield* loadRelation(queryScalar, name)
  if (row === undefined) {
    const near = yield* suggestNear(queryScalar, "relation", name)
    return yield* contractError("Signature", declaration.name, `there is no such table or view.${near}`)
  }
  return yield* checked("Signature", declaration.name, () => compileQuery(declaration, name, row, target))
})

const planners: Record<Declaration["source"], Planner> = { Procedure: planProcedure, Raw: planRaw, Query: planQuery }

/** The look-up runs on the caller's connection, so under its role and `search_path`. */
export const buildPlan: Planner = (declaration, connection, target) =>
  planners[declaration.source](declaration, connection, target)
