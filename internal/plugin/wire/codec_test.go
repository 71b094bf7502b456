package wire

import (
	"math"
	"slices"
	"testing"
	"unsafe"

	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"pgregory.net/rapid"

	"github.com/smcctl/smcctl/internal/plugin/pb"
	"github.com/smcctl/smcctl/smc"
)

func drawMessage(t *rapid.T) proto.Message {
	columns := func() [][]byte { return rapid.SliceOfN(rapid.SliceOfN(rapid.Byte(), 0, 300), 0, 3).Draw(t, "columns") }
	// Adding zero turns −0 into 0, which proto.Clone would do to one side only.
	number := func() float64 { return rapid.Float64().Draw(t, "number") + 0 }
	return rapid.SampledFrom([]proto.Message{
		&pb.DerivativeRequest{T: columns(), X: columns(), Theta: columns(), Echo: true},
		&pb.DerivativeResponse{Dx: columns(), Echo: columns()},
		&pb.AdvanceRequest{
			Start: number(), End: number(), Slopes: []float64{number(), number()}, X: columns(), Theta: columns(), Memory: columns(),
			Integrator: &pb.Integrator{Name: "rk4", Settings: "{}", Ramps: []uint32{300}},
		},
		&pb.AdvanceResponse{X: columns(), Memory: columns(), Echo: columns(), Capped: rapid.Uint32().Draw(t, "capped")},
		&pb.DescribeResponse{States: []string{"β"}, Stepper: true},
	}).Draw(t, "message")
}

func TestCodecAgreesWithProtobuf(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := drawMessage(t)
		// Fields of a later version: a fixed32 numbered 20 and a string numbered 21.
		want.ProtoReflect().SetUnknown(protoreflect.RawFields{0xa5, 1, 9, 9, 9, 9, 0xaa, 1, 1, 'x'})

		sent, err := Codec{}.Marshal(proto.Clone(want))
		got := want.ProtoReflect().New().Interface()
		if err != nil || proto.Unmarshal(sent.Materialize(), got) != nil || !proto.Equal(got, want) {
			t.Fatalf("wrote %v, %v", got, err)
		}

		stock, _ := proto.Marshal(want)
		var frames mem.BufferSlice
		for frame := range slices.Chunk(stock, rapid.IntRange(1, 500).Draw(t, "frame")) {
			frames = append(frames, mem.SliceBuffer(frame))
		}
		got = want.ProtoReflect().New().Interface()
		if err := (Codec{}).Unmarshal(frames, got); err != nil || !proto.Equal(got, want) {
			t.Fatalf("read %v, %v", got, err)
		}
	})
}

func TestCodecRefusesWhatIsCutShort(t *testing.T) {
	whole, _ := proto.Marshal(&pb.AdvanceResponse{X: [][]byte{make([]byte, 200)}})
	for n := 1; n < len(whole); n++ {
		if (Codec{}).Unmarshal(mem.BufferSlice{mem.SliceBuffer(whole[:n])}, &pb.AdvanceResponse{}) == nil {
			t.Fatalf("accepted %d of %d bytes", n, len(whole))
		}
	}
}

// A block that blocksOf missed would arrive unaligned and then enter the pool.
func TestCodecKnowsEveryBlock(t *testing.T) {
	for _, message := range []proto.Message{
		&pb.DerivativeRequest{}, &pb.DerivativeResponse{}, &pb.AdvanceRequest{}, &pb.AdvanceResponse{},
	} {
		known, _ := blocksOf(message)
		fields := message.ProtoReflect().Descriptor().Fields()
		for i := range fields.Len() {
			if f := fields.Get(i); f.Kind() == protoreflect.BytesKind && known[f.Number()] == nil {
				t.Errorf("%s is not handled", f.FullName())
			}
		}
	}
}

func TestColumnsAreLittleEndianAndAligned(t *testing.T) {
	if got := Columns(smc.Block{{-2}})[0]; !slices.Equal(got, []byte{0, 0, 0, 0, 0, 0, 0, 0xc0}) {
		t.Errorf("-2 is % x", got)
	}
	for _, n := range []int{0, 1, 3, 1024, 1025} {
		columns := NewColumns(2, n)
		b := Block(columns)
		if b.Len() != n || uintptr(unsafe.Pointer(unsafe.SliceData(b[1])))%CellSize != 0 {
			t.Errorf("%d particles: got %d, at %p", n, b.Len(), b[1])
		}
		Release(columns)
	}
	b := smc.NewBlock(1, 1)
	Copy(b, Columns(smc.Block{{math.Pi}}))
	if b[0][0] != math.Pi {
		t.Errorf("copied %g", b[0][0])
	}
}

func TestRegionMustFit(t *testing.T) {
	memory := make([]byte, 64)
	columns, err := RegionColumns(memory, &pb.Region{Offset: 16, Particles: 3}, 2)
	if err != nil || &columns[1][0] != &memory[40] || len(columns[1]) != 24 {
		t.Errorf("got %v, %v", columns, err)
	}
	for _, region := range []*pb.Region{{Offset: 24, Particles: 3}, {Offset: 4, Particles: 1}, {Offset: math.MaxUint64 - 7}} {
		if _, err := RegionColumns(memory, region, 2); err == nil {
			t.Errorf("accepted %v", region)
		}
	}
}
