classdef Mask
    methods (Static)
        function mask = create(block)
            mask = ask('create_mask', block);
        end
    end
end
