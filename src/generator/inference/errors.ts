/** Infers what each routine can fail with, and the classes for that. */
import { compareText } from "../../internal/text/strings.ts"
import type { Snapshot } from "../snapshot.ts"
import { type Arrivals, classesOf, type ErrorClass } from "./errors/classes.ts"
import type { Failure } from "./errors/failure.ts"
import { Findings, type Untyped } from "./errors/findings.ts"
import { Graph } from "./errors/graph.ts"
import { parsingAnalysis } from "./errors/parsed.ts"
import { scanningAnalysis } from "./errors/released.ts"
import { constantOf } from "./errors/text.ts"

export interface Count {
  /** The classes that callables list. */
  readonly typed: number
  /** Each reason reads on from the routine's name. */
  readonly untyped: ReadonlyArray<{ readonly routine: string; readonly reason: string }>
}

export interface Inference {
  readonly classes: ReadonlyArray<ErrorClass>
  /** For each routine that was asked about, the keys of its classes. */
  readonly errorsOf: ReadonlyMap<number, ReadonlyArray<string>>
  readonly warnings: ReadonlyArray<string>
  /** Only with `parsed`. */
  readonly count: Count | undefined
}

const untypedOf = ({ declaring, untyped }: Findings, escapes: (failure: Failure) => boolean): Count["untyped"] => {
  const counts = ({ failure, routine }: Untyped): boolean => !declaring.has(routine) && (!failure || escapes(failure))
  const lines = new Map(
    untyped.filter(counts).map(({ reason, routine }) => [`${routine} ${reason}`, { routine, reason }])
  )
  return [...lines].toSorted(([a], [b]) => compareText(a, b)).map(([, line]) => line)
}

/** `parsed` is `infer.errors`. */
export const inferErrors = (
  snapshot: Snapshot,
  roots: ReadonlyArray<number>,
  { parsed }: { readonly parsed: boolean }
): Inference => {
  const [graph, findings] = [new Graph(), new Findings(snapshot.registry)]
  const placeOf = (parsed ? parsingAnalysis : scanningAnalysis)(snapshot, graph, findings)
  const places = new Map(roots.map((oid) => [oid, placeOf(snapshot.definitions.get(oid)!)]))
  graph.settle()

  const reached = new Map<string, Arrivals>()
  const arrivesAs = new Map<Failure, ReadonlyArray<Arrivals>>()
  const classify = (failure: Failure): ReadonlyArray<Arrivals> => {
    if (!arrivesAs.has(failure)) {
      const classes = findings.identitiesOf(failure).map((identity) => {
        const arrivals = reached.get(identity.key) ?? { identity, failures: [], mimicked: false }
        arrivals.failures.push(failure)
        reached.set(identity.key, arrivals)
        return arrivals
      })
      arrivesAs.set(failure, classes)
    }
    return arrivesAs.get(failure)!
  }
  const errorsOf = new Map<number, ReadonlyArray<string>>()
  for (const [oid, { failures }] of places) {
    const each = [...failures].map(classify)
    const listed = [...new Set(each.flat())]
    if (each.some(({ length }) => length === 0)) for (const arrivals of listed) arrivals.mimicked = true
    errorsOf.set(
      oid,
      listed.map(({ identity }) => identity.key)
    )
  }

  // The first release named the class of `@throws unique_violation` just so.
  const classes = classesOf(reached, snapshot.registry, findings).map((one): ErrorClass => {
    const spelled = reached.get(one.key)?.failures.map(({ code }) => constantOf(code ?? null))
    const condition = !parsed && one.exception === undefined && spelled?.find((code) => code && code !== one.code)
    return condition ? { ...one, wanted: [condition] } : one
  })
  const untyped = untypedOf(findings, (failure) => arrivesAs.has(failure))
  return {
    classes,
    errorsOf,
    warnings: [...findings.warnings],
    count: parsed ? { typed: reached.size, untyped } : undefined
  }
}
