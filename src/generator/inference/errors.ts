/** Infers what each routine can fail with, and the classes for that. */
import { compareText } from "../../internal/text/strings.ts"
import type { Snapshot } from "../snapshot.ts"
import { Arrivals } from "./errors/arrivals.ts"
import { classesOf, type ErrorClass } from "./errors/classes.ts"
import { Findings, type Untyped } from "./errors/findings.ts"
import { Graph, type Place } from "./errors/graph.ts"
import { parsingAnalysis } from "./errors/parsed.ts"
import { namedAsTagged, scanningAnalysis } from "./errors/released.ts"

export interface Count {
  /** The classes that something raises. */
  readonly typed: number
  /** What can reach a callable without a class. Each reason reads on from the routine's name. */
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

export interface InferenceOptions {
  /** `infer.errors`. */
  readonly parsed: boolean
  /** Triggers, and routines that must be declared by hand. With `parsed`, what they raise gets its classes too. */
  readonly uncallable?: ReadonlyArray<number>
}

/** The server prints a signature with no space after its commas. */
const spaced = (signature: string): string =>
  signature.replace(/"[^"]*"|,(?=\S)/g, (found) => (found === "," ? ", " : found))

const untypedOf = ({ declaring, untyped }: Findings, arrivals: Arrivals): Count["untyped"] => {
  const counts = ({ failure, routine }: Untyped): boolean =>
    !declaring.has(routine) && (!failure || arrivals.has(failure))
  const lines = new Map(
    untyped.filter(counts).map(({ reason, routine }) => [`${routine} ${reason}`, { routine: spaced(routine), reason }])
  )
  return [...lines].toSorted(([a], [b]) => compareText(a, b)).map(([, line]) => line)
}

export const inferErrors = (
  snapshot: Snapshot,
  roots: ReadonlyArray<number>,
  { parsed, uncallable = [] }: InferenceOptions
): Inference => {
  const [graph, findings] = [new Graph(), new Findings(snapshot.registry)]
  const placeOf = (parsed ? parsingAnalysis : scanningAnalysis)(snapshot, graph, findings)
  const settle = (oids: ReadonlyArray<number>): ReadonlyArray<Place> => {
    const places = oids.map((oid) => placeOf(snapshot.definitions.get(oid)!))
    graph.settle()
    return places
  }

  const arrivals = new Arrivals(findings)
  const errorsOf = new Map(settle(roots).map(({ failures }, i) => [roots[i]!, arrivals.list(failures)]))
  const untyped = untypedOf(findings, arrivals)
  for (const { failures } of settle(parsed ? uncallable : []))
    arrivals.list([...failures].filter(({ constraint }) => constraint === undefined))

  const classes = classesOf(arrivals.byClass, snapshot.registry, findings)
  return {
    classes: parsed ? classes : classes.map((one) => namedAsTagged(one, arrivals)),
    errorsOf,
    warnings: [...findings.warnings],
    count: parsed ? { typed: arrivals.byClass.size, untyped } : undefined
  }
}
