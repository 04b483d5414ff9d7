// Must not compile, and the error must name the concept and what it lacks.
#include <saltus/model/process.hpp>

struct Teapot {};

saltus::Process<Teapot> process{Teapot{}};
