/** What the parts of the analysis share. They call one another in a cycle, as routines, statements and triggers do. */
import type { Node } from "libpg-query"
import type { Resolver, SearchPath } from "../../catalog/names.ts"
import type { Relation } from "../../catalog/relations.ts"
import type { Definition, Snapshot } from "../../snapshot.ts"
import type { ConstraintName } from "./constraints.ts"
import type { Findings } from "./findings.ts"
import type { Graph, Place } from "./graph.ts"
import type { Operation } from "./triggers.ts"
import type { Variables } from "./variables.ts"

/** What a statement puts in a column. A fresh value is one that no other row has, and `same` is what was there. */
export type Given = "value" | "default" | "fresh" | "null" | "same"

export interface Write {
  readonly relation: Relation
  readonly operation: Operation
  /** Its children are left alone. */
  readonly only: boolean
  /** A column that an `INSERT` leaves out gets its default. */
  readonly columns: ReadonlyMap<string, Given>
  /** The constraints that it cannot violate, such as the arbiters of `ON CONFLICT`. */
  readonly spared: ReadonlyArray<ConstraintName>
}

/** What a trigger's function is told. */
export interface Firing {
  readonly relation: Relation
  readonly operation: Operation
  readonly arguments: ReadonlyArray<string>
  /** The columns in which `NEW` may differ from `OLD`, if that is known. */
  readonly changed: ReadonlySet<string> | undefined
}

/** The values of the parameters that choose a routine's branches, by their names. */
export type Constants = ReadonlyMap<string, string | number>

/** What is known of one run of a routine. */
export interface Circumstances {
  readonly firing?: Firing | undefined
  readonly constants?: Constants | undefined
}

/** Where some SQL stands. */
export interface Scope extends Circumstances {
  readonly analysis: Analysis
  /** The routine or relation that it belongs to, for the user. */
  readonly subject: string
  readonly path: SearchPath
  readonly variables: Variables
  /** A column that has a variable's name hides the variable. */
  readonly columnsWin?: boolean
  /** The dotted names of the variables that are known to hold a value here. */
  readonly notNull?: ReadonlyArray<string>
}

export interface Analysis {
  readonly snapshot: Snapshot
  readonly graph: Graph
  readonly findings: Findings
  readonly routinesNamed: Resolver<Definition>
  /** The expressions of a list that the catalog printed. */
  readonly expressions: (sql: string | null | undefined) => ReadonlyArray<Node>
  /** Likewise for statements. */
  readonly statements: (sql: string | null) => ReadonlyArray<Node>
  readonly routine: (routine: Definition, known: Circumstances) => Place
  readonly write: (write: Write) => Place
  readonly read: (relation: Relation) => Place
  /** Making a value of this type. Only a `whole` one has its attributes made too. */
  readonly value: (type: number, whole: boolean) => Place
  /** Makes `place` fail in every way that the SQL in a tree can. */
  readonly run: (tree: unknown, scope: Scope, place: Place) => void
}
