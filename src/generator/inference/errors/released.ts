/** Without `infer.errors`: named exceptions and custom codes, found by tokens and followed whatever the handlers. */
import { groupBy } from "../../../internal/core/records.ts"
import { conditionOfCode, isSqlState } from "../../../internal/text/conditions.ts"
import { overloadResolver, parseSearchPath } from "../../catalog/names.ts"
import { type Access, type Definition, isInput, type Snapshot, takes } from "../../snapshot.ts"
import type { Arrivals } from "./arrivals.ts"
import type { ErrorClass } from "./classes.ts"
import { declaredFailures, exceptableRaises, isExceptable } from "./declared.ts"
import { bareCode, exception } from "./failure.ts"
import type { Findings } from "./findings.ts"
import type { Graph, Place } from "./graph.ts"
import { constantOf } from "./text.ts"
import { scanTokens } from "./tokens.ts"

/** Programs import the class of `@throws unique_violation` by that very name. */
export const namedAsTagged = (error: ErrorClass, { byClass }: Arrivals): ErrorClass => {
  const spellings = byClass.get(error.key)?.failures.map(({ code }) => constantOf(code ?? null))
  const condition = error.exception === undefined && spellings?.find((code) => code && code !== error.code)
  return condition ? { ...error, wanted: [condition] } : error
}

/** Gives the place of any routine. */
export const scanningAnalysis = (
  { consequences, definitions, registry }: Snapshot,
  graph: Graph,
  findings: Findings
): ((routine: Definition) => Place) => {
  const routinesNamed = overloadResolver(definitions.values())
  const consequencesNamed = overloadResolver(
    new Map(consequences.map((one) => [`${one.oid} ${one.access}`, one])).values()
  )
  const consequencesOf = groupBy(consequences, ({ access, oid }) => `${oid} ${access}`)

  const accessing = (oid: number, access: Access): Place =>
    graph.place(`${oid} ${access}`, (place) => {
      for (const { target, targetAccess } of consequencesOf.get(`${oid} ${access}`) ?? []) {
        if (targetAccess) graph.flow(accessing(target, targetAccess), place)
        else if (definitions.has(target)) graph.flow(running(definitions.get(target)!), place)
      }
    })

  const scan = (routine: Definition, place: Place): void => {
    const { language, parameters, signature, source } = routine
    const defaults = source === "" ? [] : parameters.flatMap((parameter) => parameter.default ?? [])
    const { accesses, blindSpots, calls, codes, names } = scanTokens(`${defaults.join(", ")};${source}`, language)
    const path = parseSearchPath(routine.searchPath)

    for (const { type } of parameters.filter(isInput)) graph.flow(accessing(type, "read"), place)
    for (const call of calls) {
      const callees = routinesNamed(call, path).filter((callee) => takes(callee, call.argumentCount))
      for (const callee of callees) if (!isExceptable(callee)) graph.flow(running(callee), place)
      const raises = exceptableRaises(call, callees)
      const name = raises && (raises.name ?? call.literal())
      if (name !== undefined) names.push(name)
      else if (raises) blindSpots.add("raises a computed name")
      if (raises?.name === undefined) findings.checkRegistered(name, signature)
    }
    for (const mention of accesses) {
      for (const { access, oid } of consequencesNamed(mention, path)) {
        if (access === mention.access) graph.flow(accessing(oid, access), place)
      }
    }

    const isTyped = (code: string): boolean =>
      findings.isRegisteredCode(code) || (isSqlState(code) && !conditionOfCode.has(code))
    const failures = [...names.map((name) => exception([name])), ...codes.filter(isTyped).map(bareCode)]
    for (const failure of [...failures, ...declaredFailures(routine, registry, findings)]) graph.add(place, failure)
    if (!["sql", "plpgsql", "c", "internal"].includes(language)) blindSpots.add(`is written in ${language}`)
    for (const spot of findings.declaring.has(signature) ? [] : blindSpots) {
      findings.warnings.add(`${signature} ${spot}, so its errors may be incomplete. Declare them with @throws`)
    }
  }

  const running = (routine: Definition): Place => graph.place(`${routine.oid}`, (place) => scan(routine, place))
  return running
}
